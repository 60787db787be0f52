import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { appendAtomicSync, lockSync } from "../../mod.ts";
import {
  assertOnly,
  both,
  delay,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
  root,
  until,
} from "../support/harness.ts";

const lockOf = (file) => path.join(path.dirname(file), `.${path.basename(file)}.intact-lock`);
/** Calls through this act as another thread's. */
const other = (api) => api.on(hooked({}));

/** A lock as the format describes it, left by an unknown process `age` ms ago. */
function plantLock(file, age, fill = () => {}) {
  const holder = path.join(lockOf(file), "0123456789abcdef");
  fs.mkdirSync(holder, { recursive: true });
  fill(holder);
  const time = new Date(Date.now() - age);
  for (const name of list(holder)) fs.lutimesSync(path.join(holder, name), time, time);
  fs.utimesSync(holder, time, time);
  return holder;
}

both(
  "lock() excludes others until it is released, and leaves nothing",
  async ({ api, file, dir }) => {
    const held = await api.lock(file);
    for (const timeout of [0, 150]) {
      await assert.rejects(other(api).lock(file, { timeout }), { code: "ELOCKED", path: file });
    }
    await held.release();
    const next = await other(api).lock(file, { timeout: 0 });
    await held.release();
    assert.equal(list(lockOf(file)).length, 1);
    await (next[Symbol.asyncDispose] ?? next[Symbol.dispose])();
    assert.deepEqual([list(dir), held.signal.aborted], [[], false]);
  },
);

both(
  "a held Lock serves calls on its own file only, and only while held",
  async ({ api, file, at }) => {
    const lock = await api.lock(file);
    await api.writeAtomic(file, "a", { lock });
    await api.appendAtomic(file, "b", { lock });
    await assert.rejects(api.writeAtomic(at("other"), "c", { lock }), /Lock on another file/);
    await lock.release();
    await assert.rejects(api.writeAtomic(file, "c", { lock }), { code: "ELOCKLOST" });
    assertOnly(file, "ab");
  },
);

inDirectory(
  "calls under a Lock pass those that wait for it, and release waits for them",
  async (t) => {
    const lock = await t.api.lock(t.file);
    const waiting = t.api.appendAtomic(t.file, "b");
    await Promise.all([t.api.writeAtomic(t.file, "a", { lock }), lock.release(), waiting]);
    assertOnly(t.file, "ab");
  },
);

inDirectory("a Sync call fails at once if this thread holds the lock", async ({ api, file }) => {
  const held = await api.lock(file);
  const refusal = { code: "ELOCKED", message: /this thread holds its lock/ };
  assert.throws(() => lockSync(file, { timeout: Infinity }), refusal);
  assert.throws(() => appendAtomicSync(file, "x", { lock: { timeout: Infinity } }), refusal);
  await held.release();
});

inDirectory("waiting for a lock can be aborted, and leaves nothing", async ({ api, file, dir }) => {
  const held = await api.lock(file);
  const controller = new AbortController();
  const waiting = other(api).lock(file, { signal: controller.signal, timeout: Infinity });
  await until(() => list(dir).some((name) => name.endsWith("-wait")));
  controller.abort("enough");
  await assert.rejects(waiting, (reason) => reason === "enough");
  assert.deepEqual(list(dir), [path.basename(lockOf(file))]);
  await held.release();
});

inDirectory(
  "calls that queue behind a lock share the wait, not add it up",
  async ({ api, file }) => {
    const held = await other(api).lock(file);
    let tries = 0;
    const counting = api.on(hooked({ list: (real, args) => (tries++, real(...args)) }));
    const options = { lock: { timeout: 200 }, validate() {} };
    await assert.rejects(counting.appendAtomic(file, "x", options), { code: "ELOCKED" });
    const alone = tries;
    const results = await Promise.allSettled(
      range(30).map(() => counting.appendAtomic(file, "x", options)),
    );
    assert.deepEqual(new Set(results.map((result) => result.reason.code)), new Set(["ELOCKED"]));
    assert.ok(tries - alone < 200 * 3 + 30 * 4, `${tries - alone} looks at the lock`);
    await held.release();
  },
);

inDirectory("a holder keeps its lock fresh", async ({ api, file }) => {
  const held = await api.lock(file, { stale: 400 });
  const holder = path.join(lockOf(file), list(lockOf(file))[0]);
  fs.utimesSync(holder, 1, 1);
  await until(() => fs.statSync(holder).mtimeMs > 1e12);
  await held.release();
});

both("a stale lock is taken over, and a fresh one is not", async ({ api, file }) => {
  plantLock(file, 5000, (holder) => put(path.join(holder, ".intact-tmp-0123456789abcdef"), "part"));
  await assert.rejects(api.appendAtomic(file, "x", { lock: { timeout: 0 } }), { code: "ELOCKED" });
  await api.appendAtomic(file, "a", { lock: { timeout: 0, stale: 1000 } });
  plantLock(file, -3600_000);
  await api.appendAtomic(file, "b", { lock: { stale: 50 } });
  fs.mkdirSync(lockOf(file));
  await api.appendAtomic(file, "c", { lock: { timeout: 0 } });
  assertOnly(file, "abc");
});

both("a holder's own stale is respected by a hastier waiter", async ({ api, file }) => {
  const holder = plantLock(file, 5000);
  fs.renameSync(holder, `${holder}_60000`);
  await assert.rejects(api.lock(file, { stale: 10, timeout: 30 }), { code: "ELOCKED" });
});

inDirectory("exactly one of many waiters takes over a stale lock", async ({ api, file }) => {
  plantLock(file, 60_000);
  const results = await Promise.allSettled(
    range(8).map(() => other(api).lock(file, { timeout: 300 })),
  );
  const winners = results.filter((result) => result.status === "fulfilled");
  assert.equal(winners.length, 1);
  await winners[0].value.release();
});

both(
  "a holder that lost its lock cannot commit, and its signal says so",
  async ({ api, file, at }) => {
    fs.mkdirSync(at("staging"));
    for (const stagingDir of [undefined, at("staging")]) {
      const lock = await api.lock(put(file, "old"));
      const validate = () => fs.rmSync(lockOf(file), { recursive: true });
      const writing = api.writeAtomic(file, "new", { lock, validate, stagingDir });
      await assert.rejects(writing, { code: "ELOCKLOST", committed: false });
      assert.deepEqual([read(file), lock.signal.reason.code], ["old", "ELOCKLOST"]);
      await lock.release();
    }
  },
);

inDirectory(
  "an idle holder learns of its loss, also when the directory is gone",
  async ({ api, at }) => {
    const held = await api.lock(put(at("sub", "file"), ""));
    fs.rmSync(at("sub"), { recursive: true });
    await until(() => held.signal.aborted);
    await delay(1);
    await held.release();
  },
);

both("a planted link never redirects a lock's clean-up", async ({ api, file, at }) => {
  const victim = put(at("victims", "0123456789abcdef", "precious"), "precious");
  fs.utimesSync(path.dirname(victim), 1, 1);
  fs.symlinkSync(at("victims"), lockOf(file));
  await assert.rejects(api.lock(file, { stale: 1 }), /a symbolic link stands where its lock goes/);
  fs.rmSync(lockOf(file), { recursive: true });
  for (const name of ["link", ".intact-tmp-link"]) {
    plantLock(
      file,
      60_000,
      (holder) => fs.symlinkSync(path.dirname(victim), path.join(holder, name)),
    );
    await api.appendAtomic(file, "a");
  }
  fs.mkdirSync(lockOf(file));
  fs.symlinkSync(path.dirname(victim), path.join(lockOf(file), "0123456789abcdef"));
  await api.appendAtomic(file, "a", { lock: { stale: 20 } });
  assert.deepEqual([read(file), read(victim)], ["aaa", "precious"]);
}, posixOnly);

both("a lock that holds something unknown is left alone, and named", async ({ api, file }) => {
  const unknown = put(path.join(lockOf(file), "notes"), "mine");
  await assert.rejects(api.lock(file, { stale: 1, timeout: 20 }), /its lock holds "notes"/);
  assert.equal(read(unknown), "mine");
});

both("whoever may change the directory may break a lock in it", async ({ api, file, dir }) => {
  fs.chownSync(dir, 1234, 5678);
  fs.chmodSync(dir, 0o770);
  const held = await api.lock(file);
  for (const each of [lockOf(file), path.join(lockOf(file), list(lockOf(file))[0])]) {
    assert.deepEqual([fs.statSync(each).uid, fs.statSync(each).gid, modeOf(each)], [
      1234,
      5678,
      0o770,
    ]);
  }
  await held.release();
}, { skip: !root });
