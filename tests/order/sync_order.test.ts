// Sync calls among async ones that have not ended, and calls that would wait for their own caller.

import assert from "node:assert/strict";
import fs from "node:fs";
import * as intact from "../../mod.ts";
import { withFileSystem } from "../../runtime/current.ts";
import { zeros } from "../support/files.ts";
import { gate, is, outcome, stopping } from "../support/gates.ts";
import {
  apiOf,
  assertOnly,
  both,
  delay,
  errno,
  hooked,
  inDirectory,
  modeOf,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

const { appendAtomic, appendAtomicSync, readText, readTextSync, writeAtomic, writeAtomicSync } =
  intact;

async function* behind(stop, text) {
  yield await stop.pass(() => text);
}

inDirectory("a Sync write lands after an async one that was made before it", async ({ file }) => {
  const older = writeAtomic(file, "older");
  writeAtomicSync(file, "newer");
  await older;
  assertOnly(file, "newer");
});

inDirectory("a Sync read sees all the async calls before it", async ({ file }) => {
  const calls = [
    writeAtomic(file, "a"),
    ...range(3).map((i) => appendAtomic(file, `${i}`)),
    intact.updateText(file, (text) => `${text}!`, { backup: true }),
  ];
  assert.equal(readTextSync(file), "a012!");
  assert.equal((await Promise.all(calls)).at(-1), "a012!");
});

inDirectory("an async read does not see a Sync write after it", async ({ file }) => {
  const reading = readText(put(file, "old"));
  writeAtomicSync(file, "new");
  assert.equal(await reading, "old");
});

const POOLED = {
  "its write": (stop) => ({ write: stopping([stop, () => true]) }),
  "its sync": (stop) => ({ sync: stopping([stop, () => true]) }),
  "its rename": (stop, file) => ({ rename: stopping([stop, (_, to) => is(to, file)]) }),
  "its rename, which has happened": (stop, file) => ({
    rename(real, args) {
      const result = real(...args);
      return is(args[1], file) && result ? result.then(() => stop.pass(() => {})) : result;
    },
  }),
};

for (const [step, hooksFor] of Object.entries(POOLED)) {
  inDirectory(`a Sync append follows an update that waits for ${step}`, async ({ file }) => {
    const stop = gate();
    const disk = hooked(hooksFor(stop, put(file, "a")));
    let runs = 0;
    const change = (text) => Promise.resolve(`${text}b${runs++}`);
    const update = withFileSystem(disk, () => intact.updateText(file, change));
    await stop.reached;
    withFileSystem(disk, () => appendAtomicSync(file, "c"));
    assert.equal(read(file), "ab0c");
    stop.open();
    assert.deepEqual([await update, runs], ["ab0", 1]);
    assertOnly(file, "ab0c");
  });
}

inDirectory("a stream that a Sync write overtakes is read, and does not land", async ({ file }) => {
  const stop = gate();
  const calls = [writeAtomic(file, behind(stop, "stream")), writeAtomic(file, "+")];
  await stop.reached;
  writeAtomicSync(file, "sync");
  stop.open();
  await Promise.all(calls);
  assertOnly(file, "sync");
});

inDirectory("a stream lands after all if the Sync write that overtook it fails", async (t) => {
  const stop = gate();
  const disk = hooked({
    write(real, args) {
      if (args[1].length === 4) throw errno("ENOSPC");
      return real(...args);
    },
  });
  const streaming = t.api.on(disk).writeAtomic(t.file, behind(stop, "stream"));
  await stop.reached;
  await assert.rejects(apiOf(true, disk).writeAtomic(t.file, "sync"), { code: "ENOSPC" });
  stop.open();
  await streaming;
  assertOnly(t.file, "stream");
});

inDirectory(
  "a Sync write does not overtake a stream whose mode would be lost",
  async ({ file }) => {
    const stop = gate();
    const streaming = writeAtomic(file, behind(stop, "stream"), { mode: 0o600 });
    await stop.reached;
    assert.throws(() => writeAtomicSync(file, "secret"), { code: "ELOCKED", committed: false });
    writeAtomicSync(file, "secret", { mode: 0o600 });
    stop.open();
    await streaming;
    assert.deepEqual([read(file), modeOf(file)], ["secret", 0o600]);
  },
  posixOnly,
);

for (const strategy of ["rename", "in-place"]) {
  inDirectory(
    `a Sync append is refused while one by ${strategy} is validated`,
    async ({ file }) => {
      const lock = await intact.lock(put(file, "a"));
      const stop = gate();
      const slow = appendAtomic(file, "b", {
        lock,
        strategy,
        validate: () => stop.pass(() => true),
      });
      await stop.reached;
      assert.throws(() => appendAtomicSync(file, "c", { lock, strategy }), { code: "ELOCKED" });
      assert.equal(readTextSync(file), "a");
      stop.open();
      await Promise.all([slow, lock.release()]);
      assertOnly(file, "ab");
    },
  );
}

inDirectory("an async callback that a Sync call has started runs once", async ({ file }) => {
  let runs = 0;
  const update = intact.updateText(put(file, "a"), (text) => Promise.resolve(text + runs++));
  assert.throws(() => appendAtomicSync(file, "!"), { code: "ELOCKED" });
  assert.equal(await update, "a0");
  assertOnly(file, "a0");
});

inDirectory("a Sync write follows a writer's commit", async ({ file }) => {
  const writer = await intact.openAtomic(file);
  const calls = [writer.write("writer"), writer.commit()];
  writeAtomicSync(file, "sync");
  await Promise.all(calls);
  assertOnly(file, "sync");
});

inDirectory("a Sync append follows a release that was not awaited", async ({ file }) => {
  const lock = await intact.lock(file);
  const calls = [appendAtomic(file, "b"), appendAtomic(file, "a", { lock }), lock.release()];
  appendAtomicSync(file, "c");
  await Promise.all(calls);
  assertOnly(file, "abc");
});

inDirectory("a Sync release lets the calls under its lock go first", async ({ file }) => {
  const lock = intact.lockSync(file);
  const append = appendAtomic(file, "a", { lock });
  lock.release();
  await append;
  assertOnly(file, "a");
});

inDirectory("a Sync release frees the lock although a stream runs under it", async ({ file }) => {
  const lock = intact.lockSync(put(file, "old"));
  const stop = gate();
  const streaming = outcome(writeAtomic(file, behind(stop, "new"), { lock }));
  await stop.reached;
  lock.release();
  stop.open();
  assert.equal((await streaming).code, "ELOCKLOST");
  await appendAtomic(file, "!", { lock: { timeout: 0 } });
  assertOnly(file, "old!");
}, posixOnly);

inDirectory("a holder's write without its Lock, behind a waiter, says what to pass", async (t) => {
  const lock = await intact.lock(put(t.file, "a"));
  const waiter = appendAtomic(t.file, "c", { lock: { timeout: Infinity } });
  const refusal = { code: "ELOCKED", message: /pass (that|its) Lock as the lock option/ };
  await assert.rejects(writeAtomic(t.file, "x"), refusal);
  assert.throws(() => writeAtomicSync(t.file, "x"), refusal);
  await writeAtomic(t.file, "b", { lock });
  await Promise.all([lock.release(), waiter]);
  assertOnly(t.file, "bc");
});

inDirectory("a holder's recovering read of a damaged file says what to pass", async ({ file }) => {
  put(`${file}.bak`, "good");
  const lock = await intact.lock(put(file, zeros(8)));
  await assert.rejects(readText(file, { recover: true }), {
    code: "ELOCKED",
    message: /call recover\(\) first, and pass its Lock/,
  });
  await intact.recover(file, { lock });
  assert.equal(await readText(file, { recover: true }), "good");
  await lock.release();
});

inDirectory("a holder's unlocked removal of a file with a backup says what to pass", async (t) => {
  put(`${t.file}.bak`, "older");
  const lock = await intact.lock(put(t.file, "old"));
  await assert.rejects(intact.removeAtomic(t.file, { lock: false }), /pass its Lock/);
  await lock.release();
  assert.equal(fs.existsSync(t.file), true);
});

const OWN_READS = {
  "a callback": (file) => intact.updateText(file, () => `${readTextSync(file)}!`),
  "an async callback": (file) => intact.updateText(file, async () => `${await readText(file)}!`),
  "a stream": (file) =>
    writeAtomic(
      file,
      (async function* () {
        yield `${await readText(file)}!`;
      })(),
    ),
};

for (const [name, call] of Object.entries(OWN_READS)) {
  inDirectory(`${name} that a Sync call hurries can still read its file`, async ({ file }) => {
    const first = call(put(file, "a"));
    readTextSync(file);
    await first;
    assertOnly(file, "a!");
    const second = call(file);
    writeAtomicSync(file, "b");
    await second;
    assertOnly(file, "b");
  });
}

inDirectory("a Sync read does not let a waiter past a lock being taken", async ({ file }) => {
  const taking = intact.lock(put(file, "a"));
  const waiter = appendAtomic(file, "c");
  for (const _ of range(3)) assert.equal(await readTextSync(file), "a");
  const lock = await taking;
  await appendAtomic(file, "b", { lock });
  await Promise.all([lock.release(), waiter]);
  assertOnly(file, "abc");
});

inDirectory("a write that a Sync call has redone keeps its new directory", async ({ at }) => {
  const writing = writeAtomic(at("new", "file"), "x", { createParents: true });
  await null;
  intact.moveAtomicSync(at("new", "file"), at("moved"));
  await writing;
  assert.deepEqual([fs.readdirSync(at("new")), read(at("moved"))], [[], "x"]);
});

inDirectory("a stream that was overtaken does not trip over the later file", async ({ file }) => {
  const stop = gate();
  const streaming = writeAtomic(file, behind(stop, "older"));
  writeAtomicSync(file, "newer", { mode: 0o444 });
  stop.open();
  await streaming;
  assertOnly(file, "newer");
});

inDirectory("no Sync call gets the lock while an overtaken callback runs", async ({ file }) => {
  const stop = gate();
  const updating = intact.updateText(put(file, "a"), () => stop.pass(() => "older"));
  writeAtomicSync(file, "newer");
  assert.throws(() => intact.lockSync(file), { code: "ELOCKED" });
  stop.open();
  await updating;
  assertOnly(file, "newer");
});

inDirectory("a Sync read finishes a long chain of copies", async ({ at }) => {
  put(at("0"), "x");
  const copies = range(2500).map((i) =>
    intact.copyAtomic(at(`${i}`), at(`${i + 1}`), { durability: "none" })
  );
  assert.equal(readTextSync(at("2500")), "x");
  await Promise.all(copies);
}, posixOnly);

inDirectory("a call under a Lock that is being released fails, and holds nobody up", async (t) => {
  for (const late of [appendAtomic, apiOf(true).appendAtomic]) {
    const lock = await intact.lock(put(t.file, "a"));
    const calls = [appendAtomic(t.file, "b"), lock.release()];
    calls.push(assert.rejects(late(t.file, "x", { lock }), { code: "ELOCKLOST" }));
    assert.equal(readTextSync(t.file), "ab");
    await Promise.all(calls);
    assertOnly(t.file, "ab");
  }
});

inDirectory(
  "a Sync call gets a lock only after a superseded call that needs it",
  async ({ file }) => {
    const stop = gate();
    const calls = [
      writeAtomic(file, behind(stop, "older")),
      writeAtomic(file, "!", { lock: true }),
    ];
    writeAtomicSync(file, "newer");
    const lock = intact.lockSync(file);
    stop.open();
    await Promise.all([...calls, appendAtomic(file, " and mine", { lock })]);
    lock.release();
    assertOnly(file, "newer and mine");
  },
);

inDirectory("a Sync read never skips a Blob or a writer's commit", async ({ file }) => {
  const writer = await intact.openAtomic(put(file, "old"));
  const writes = [
    () => Promise.all([writer.write("new"), writer.commit()]),
    () => writeAtomic(file, new Blob(["new"])),
  ];
  for (const write of writes) {
    const writing = write();
    assert.throws(() => readTextSync(file), { code: "ELOCKED" });
    await writing;
    assertOnly(file, "new");
  }
});

inDirectory("a writer that is being opened under a Lock holds no Sync call up", async (t) => {
  const lock = await intact.lock(put(t.file, "a"));
  const calls = [intact.openAtomic(t.file, { lock }), appendAtomic(t.file, "b", { lock })];
  assert.equal(readTextSync(t.file), "ab");
  appendAtomicSync(t.file, "c", { lock });
  await (await Promise.all(calls))[0].abort();
  await lock.release();
  assertOnly(t.file, "abc");
});

inDirectory("a copy that a hurried callback makes comes before the Sync write", async (t) => {
  const copying = (text) => intact.copyAtomic(t.file, t.at("copy")).then(() => `${text}!`);
  const updating = intact.updateText(put(t.file, "old"), copying);
  writeAtomicSync(t.file, "newer");
  await updating;
  assert.deepEqual([read(t.at("copy")), read(t.file)], ["old", "newer"]);
});

inDirectory("a Sync read skips no write that waits for a transaction's commit", async (t) => {
  const stop = gate();
  const pausing = hooked({ rename: stopping([stop, (_, to) => to.endsWith(".committed")]) });
  const [reading, writing] = [apiOf(true, pausing).readText, apiOf(false, pausing).writeAtomic];
  const running = t.api.on(pausing).transaction(t.at("journal"), (tx) => tx.write(t.file, "tx"));
  put(t.file, "old");
  await stop.reached;
  assert.equal(await reading(t.file), "old");
  const later = writing(t.file, "later");
  await assert.rejects(reading(t.file), { code: "ELOCKED" });
  stop.open();
  await Promise.all([running, later]);
  assert.equal(read(t.file), "later");
});

inDirectory("after an abort, a read goes past nobody", async ({ file }) => {
  const writer = await intact.openAtomic(put(file, "a"), { lock: true });
  const calls = [writer.abort(), appendAtomic(file, "b")];
  assert.equal(await readText(file), "ab");
  const [stop, control] = [gate(), new AbortController()];
  calls.push(assert.rejects(writeAtomic(file, behind(stop, "x"), { signal: control.signal })));
  await stop.reached;
  control.abort();
  calls.push(writeAtomic(file, "c"));
  assert.equal(await readText(file), "c");
  await Promise.all(calls);
});

inDirectory("superseded calls resolve, and stand in nobody's way", async ({ file, at }) => {
  const streaming = writeAtomic(file, behind({ pass: (text) => delay(5).then(text) }, "older"));
  const calls = [writeAtomic(file, "!", { lock: true })];
  writeAtomicSync(file, "newer");
  await streaming;
  appendAtomicSync(file, "x");
  calls.push(intact.updateText(file, (text) => delay(5).then(() => text)));
  await calls[0];
  writeAtomicSync(file, "last");
  intact.moveAtomicSync(file, at("moved"));
  await Promise.all(calls);
  assertOnly(at("moved"), "last");
});

inDirectory("a release is not hurried past a superseded call under its Lock", async ({ file }) => {
  const [lock, stop] = [await intact.lock(file), gate()];
  const calls = [
    writeAtomic(file, behind(stop, "older"), { lock }),
    writeAtomic(file, "!", { lock }),
  ];
  writeAtomicSync(file, "newer", { lock });
  calls.push(lock.release());
  assert.throws(() => appendAtomicSync(file, "y"), { code: "ELOCKED" });
  stop.open();
  await Promise.all(calls);
  assertOnly(file, "newer");
});

inDirectory("a stream does not go ahead of an earlier one under a Lock", async ({ file }) => {
  const lock = await intact.lock(put(file, "old"));
  const first = writeAtomic(file, behind({ pass: (text) => delay(5).then(text) }, "first"), {
    lock,
  });
  await writeAtomic(file, behind({ pass: () => first.then(() => `${read(file)}, second`) }, ""));
  await lock.release();
  assertOnly(file, "first, second");
});

inDirectory("a hurried callback's own write comes before the Sync call", async ({ file }) => {
  const writing = (text) => (writeAtomicSync(file, "inner"), text);
  const updating = intact.updateText(put(file, "old"), writing);
  appendAtomicSync(file, ", outer");
  await updating;
  assertOnly(file, "inner, outer");
});

inDirectory("a stream that was overtaken holds up no later call", async ({ file }) => {
  const stop = gate();
  const streaming = writeAtomic(file, behind(stop, "older"));
  writeAtomicSync(file, "newer");
  assert.equal(await intact.updateText(file, (text) => `${text}!`), "newer!");
  stop.open();
  await streaming;
  assertOnly(file, "newer!");
});

inDirectory("an append that has yet to read the file is not overtaken", async ({ file }) => {
  const stop = gate();
  const calls = [writeAtomic(file, behind(stop, "a")), appendAtomic(file, "b")];
  assert.throws(() => writeAtomicSync(file, "c"), { code: "ELOCKED" });
  stop.open();
  await Promise.all(calls);
  assertOnly(file, "ab");
});

inDirectory("after a writer's signal aborts, a read goes past nobody", async ({ file }) => {
  const control = new AbortController();
  await intact.openAtomic(put(file, "a"), { lock: true, signal: control.signal });
  control.abort();
  const appending = appendAtomic(file, "b");
  assert.equal(await readText(file), "ab");
  await appending;
});

inDirectory("a copy of a file onto itself overtakes no write", async ({ file }) => {
  const stop = gate();
  const streaming = writeAtomic(put(file, "old"), behind(stop, "new"));
  assert.throws(() => intact.copyAtomicSync(file, file, { overwrite: true }), { code: "ELOCKED" });
  stop.open();
  await streaming;
  assertOnly(file, "new");
});

inDirectory("a stream is not overtaken while that would change what it does", async ({ file }) => {
  const calls = {
    "an append that has not copied the file": (stream) => appendAtomic(file, stream),
    "a write to all its names": (stream) => writeAtomic(file, stream, { strategy: "in-place" }),
  };
  for (const [name, call] of Object.entries(calls)) {
    put(file, "");
    const stop = gate();
    const streaming = call(behind(stop, "stream"));
    await null;
    assert.throws(() => writeAtomicSync(file, "later"), { code: "ELOCKED" }, name);
    stop.open();
    await streaming;
    assertOnly(file, "stream");
  }
});

inDirectory("overtaken writes do not mind what later calls put at their path", async (t) => {
  const stop = gate();
  const calls = [behind(stop, "a"), behind(stop, "b"), "c"].map((data) =>
    writeAtomic(t.file, data)
  );
  writeAtomicSync(t.file, "d");
  intact.removeAtomicSync(t.file);
  fs.mkdirSync(t.file);
  stop.open();
  await Promise.all(calls);
  assert.deepEqual([fs.readdirSync(t.dir), fs.readdirSync(t.file)], [["file.txt"], []]);
});

inDirectory("a transaction keeps the mode that its file has at the commit", async (t) => {
  for (const file of [put(t.file, "old", 0o644), t.at("new")]) {
    await intact.transaction(t.at("journal"), async (tx) => {
      await tx.write(file, "last");
      await writeAtomic(file, "first", { mode: 0o600 });
    });
    assert.deepEqual([read(file), modeOf(file)], ["last", 0o600]);
  }
}, posixOnly);

both("a transaction finds its files as earlier calls leave them", async ({ api, at }) => {
  fs.symlinkSync(put(at("v1"), "one"), at("current"));
  const earlier = [
    writeAtomic(at("new", "file"), "x", { createParents: true }),
    ...range(20).map((i) => intact.symlinkAtomic(i < 19 ? "v1" : "v2", at("current"))),
  ];
  await api.transaction(at("journal"), (tx) => {
    tx.remove(at("new", "file"));
    tx.write(at("current"), "two");
  });
  await Promise.all(earlier);
  assert.deepEqual([fs.readdirSync(at("new")), read(at("v1")), read(at("v2"))], [[], "one", "two"]);
}, posixOnly);

inDirectory("a writer's commit stands in the line of the file that it opened", async ({ at }) => {
  fs.symlinkSync(put(at("v1"), "one"), at("current"));
  const writer = await intact.openAtomic(at("current"), { validate: () => delay(20) });
  await writer.write("writer");
  await intact.symlinkAtomic("v2", at("current"));
  const committing = writer.commit();
  writeAtomicSync(at("current"), "two");
  assert.deepEqual([await readText(at("v1")), read(at("v2"))], ["writer", "two"]);
  await committing;
}, posixOnly);

inDirectory("a transaction's removal of a file with no directory is not forgotten", async (t) => {
  const removing = intact.transaction(t.at("journal"), async (tx) => {
    await tx.remove(t.at("new", "file"));
    await writeAtomic(t.at("new", "file"), "x", { createParents: true });
  });
  await assert.rejects(removing, { code: "ESTALE" });
});

inDirectory(
  "a transaction does not write through a link that is being replaced",
  async ({ at }) => {
    fs.symlinkSync(put(at("v1"), "one"), at("current"));
    const earlier = [
      intact.updateText(put(at("v2"), "two"), (text) => delay(50).then(() => text)),
      intact.copyAtomic(at("v2"), at("current"), {
        overwrite: true,
        followSymlinks: false,
        lock: true,
      }),
    ];
    await intact.transaction(at("journal"), async (tx) => {
      await tx.write(at("z"), "z");
      await tx.write(at("current"), "new");
    });
    await Promise.all(earlier);
    assert.deepEqual([read(at("v1")), read(at("current"))], ["one", "new"]);
  },
  posixOnly,
);
