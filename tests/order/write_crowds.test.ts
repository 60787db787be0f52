// Many async calls at once: the descriptors and the directory syncs that they share.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { startWithFewFiles } from "../support/children.ts";
import { gate, is, outcome } from "../support/gates.ts";
import {
  assertOnly,
  delay,
  errno,
  hooked,
  inDirectory,
  linux,
  list,
  posixOnly,
  put,
  range,
  read,
  until,
} from "../support/harness.ts";

inDirectory("a thousand calls at once fit under ulimit -n 256", async ({ dir, at }) => {
  await startWithFewFiles("crowd.ts", [dir]).output();
  assert.equal(list(dir).length, 1000);
  for (const i of range(1000)) assert.equal(read(at(`${i}`)), `${i}sa`);
}, posixOnly);

test("spare descriptors are never overestimated", { skip: !linux }, async () => {
  const output = await startWithFewFiles("spare.ts", [], 3000).output();
  const [atFirst, told, real] = JSON.parse(output);
  assert.ok(atFirst > 1000 && told > 0 && told <= real, output);
});

inDirectory("more streams than there are slots may wait for one another", async ({ api, at }) => {
  const { promise, resolve } = Promise.withResolvers();
  let started = 0;
  async function* together() {
    if (++started === 70) resolve();
    await promise;
    yield "x";
  }
  await Promise.all(
    range(70).map((i) => api.writeAtomic(at(`${i}`), together(), { durability: "none" })),
  );
  assert.equal(list(at()).length, 70);
});

inDirectory("calls that are stuck on the disk do not hold up a crowd", async ({ api, at }) => {
  const { promise, resolve } = Promise.withResolvers();
  const slow = api.on(hooked({
    write: (real, args) => args[1].length > 1 ? promise.then(() => real(...args)) : real(...args),
  }));
  const write = (name, text) => slow.writeAtomic(at(name), text, { durability: "none" });
  const stuck = range(20).map((i) => write(`stuck${i}`, "long"));
  await Promise.all(range(150).map((i) => write(`${i}`, "x")));
  assert.equal(fs.existsSync(at("stuck0")), false);
  resolve();
  await Promise.all(stuck);
  assert.equal(list(at()).length, 170);
});

/** A file system that tells `onSync` of each directory sync, with its inode and which open it was. */
function watchingDirectories(onSync, hooks = {}) {
  const open = new Map();
  let opened = 0;
  return hooked({
    open(real, args) {
      const handle = real(...args);
      if (args[1] !== "directory") return handle;
      open.set(handle, { order: ++opened, ino: fs.statSync(args[0]).ino });
      return handle;
    },
    close: (real, [handle]) => (open.delete(handle), real(handle)),
    sync: (real, [handle]) =>
      open.has(handle) ? onSync(() => real(handle), open.get(handle)) : real(handle),
    ...hooks,
  });
}

inDirectory("a sync is not shared with a directory that had the same path", async ({ api, at }) => {
  const first = gate();
  const synced = [];
  const watched = api.on(
    watchingDirectories((real, { ino }) => (synced.push(ino), first.pass(real))),
  );
  const writes = [];
  const write = async (name) => {
    writes.push(watched.writeAtomic(at("d", name), name));
    await until(() => fs.existsSync(at("d", name)));
    await delay(20);
  };
  fs.mkdirSync(at("d"));
  await write("a");
  await write("b");
  fs.renameSync(at("d"), at("old"));
  fs.mkdirSync(at("d"));
  await write("c");
  first.open();
  await Promise.all(writes);
  assert.deepEqual(new Set(synced), new Set(["old", "d"].map((name) => fs.statSync(at(name)).ino)));
}, posixOnly);

const changes = {
  write: (api, file) => api.writeAtomic(file, "new"),
  backup: (api, file) => api.writeAtomic(file, "new", { backup: true }),
  checksum: (api, file) => api.writeAtomic(file, "new", { checksum: true }),
  transaction: (api, file) => api.transaction(`${file}-journal`, (tx) => tx.write(file, "new")),
};

for (const [name, change] of Object.entries(changes)) {
  inDirectory(`another call's failed sync reaches a ${name} in progress`, async (t) => {
    const renamed = gate();
    let fails = false;
    const api = t.api.on(watchingDirectories(
      (real) => fails ? Promise.reject(errno("EIO")) : real(),
      {
        async rename(real, args) {
          await real(...args);
          if (args[1] === t.file) await renamed.pass(() => {});
        },
      },
    ));
    const unaware = outcome(change(api, put(t.file, "old")));
    await renamed.reached;
    fails = true;
    const other = await outcome(api.writeAtomic(t.at("other"), "x"));
    fails = false;
    renamed.open();
    for (const error of [other, await unaware]) {
      assert.deepEqual([error.code, error.committed], ["EIO", true]);
    }
    await api.writeAtomic(t.file, "later");
    assert.equal(read(t.file), "later");
  }, posixOnly);
}

inDirectory("a shared sync goes through the handle that was opened first", async ({ api, at }) => {
  const [rename, sync] = [gate(), gate()];
  const through = [];
  const watched = api.on(watchingDirectories(
    (real, { order }) => (through.push(order), sync.pass(real)),
    { rename: (real, args) => is(args[1], "b") ? rename.pass(() => real(...args)) : real(...args) },
  ));
  const write = (name) => watched.writeAtomic(at(name), name);
  const renamed = (name) => until(() => fs.existsSync(at(name))).then(() => delay(30));
  const calls = [write("a")];
  await sync.reached;
  calls.push(write("b"));
  await rename.reached;
  calls.push(write("c"));
  await renamed("c");
  rename.open();
  await renamed("b");
  sync.open();
  await Promise.all(calls);
  assert.equal(through.includes(2), true, `synced through ${through}`);
}, posixOnly);

inDirectory("a slow directory sync lets no more calls open files", async ({ api, at }) => {
  const sync = gate();
  const slow = api.on(watchingDirectories(sync.pass));
  const calls = range(80).map((i) => slow.writeAtomic(at(`${i}`), "x"));
  // Each call that has renamed its file keeps the directory open until the sync.
  const renamed = () => list(at()).filter((name) => name[0] !== ".").length;
  await until(() => renamed() >= 64);
  await delay(150);
  const waiting = renamed();
  sync.open();
  await Promise.all(calls);
  assert.deepEqual([waiting, renamed()], [64, 80]);
}, posixOnly);

inDirectory("idle streams hold up no other call", async ({ api, at }) => {
  const { promise, resolve } = Promise.withResolvers();
  async function* idle() {
    yield await promise;
  }
  // With no timers, a call that had to wait for a slot would never be let in.
  const base = hooked({});
  const untimed = api.on({ ...base, clock: { ...base.clock, after: () => () => {} } });
  const write = (name, data) => untimed.writeAtomic(at(name), data, { durability: "none" });
  const streams = range(100).map((i) => write(`${i}`, idle()));
  await until(() => list(at()).length >= 64);
  const small = write("small", "x");
  await until(() => fs.existsSync(at("small")), "the small write");
  resolve("x");
  await Promise.all([small, ...streams]);
  assert.equal(list(at()).length, 101);
});

/** Runs `body` while every slot is held by a write that is stuck on the disk. */
async function withSlotsTaken(api, at, body) {
  const { promise, resolve } = Promise.withResolvers();
  let stuck = 0;
  const slow = api.on(hooked({
    write(real, args) {
      if (args[1].length !== 1) return real(...args);
      stuck++;
      return promise.then(() => real(...args));
    },
  }));
  fs.mkdirSync(at("crowd"));
  const crowd = range(70).map((i) =>
    slow.writeAtomic(at("crowd", `${i}`), "x", { durability: "none" })
  );
  try {
    await until(() => stuck === 64);
    await body(slow);
  } finally {
    resolve();
    await Promise.all(crowd);
  }
  assert.equal(list(at("crowd")).length, 70);
}

async function settled(promise) {
  let result;
  outcome(promise).then((value) => result = value);
  await until(() => result, "the call's end");
  return result;
}

inDirectory("a call that waits for a slot can be aborted", async ({ api, at }) => {
  const file = put(at("own", "file"), "old");
  await withSlotsTaken(api, at, async (slow) => {
    const controller = new AbortController();
    const call = settled(slow.writeAtomic(file, "new", { signal: controller.signal }));
    await delay(10);
    controller.abort();
    assert.equal(await call, controller.signal.reason);
  });
  assertOnly(file, "old");
});

inDirectory("a lock's timeout holds while every slot is taken", async ({ api, at }) => {
  const file = put(at("own", "file"), "old");
  const held = await api.lock(file);
  await withSlotsTaken(api, at, async (slow) => {
    const error = await settled(slow.appendAtomic(file, "new", { lock: { timeout: 150 } }));
    assert.equal(error.code, "ELOCKED");
  });
  await held.release();
  assertOnly(file, "old");
});

inDirectory("calls that share a signal add one listener to it", async ({ api, at }) => {
  const { signal } = new AbortController();
  let [listeners, most] = [0, 0];
  signal.addEventListener = () => most = Math.max(most, ++listeners);
  signal.removeEventListener = () => listeners--;
  const options = { signal, durability: "none" };
  await Promise.all(range(200).map((i) => api.writeAtomic(at(`${i % 100}`), "x", options)));
  assert.deepEqual([most, listeners], [1, 0]);
});

inDirectory("a call that is out of descriptors waits for another's", async ({ api, at }) => {
  const write = gate();
  let [open, refused] = [0, 0];
  const scarce = api.on(hooked({
    open(real, args) {
      if (open === 0) return (open++, real(...args));
      refused++;
      throw errno("EMFILE");
    },
    close: (real, args) => (open--, real(...args)),
    write: (real, args) => write.pass(() => real(...args)),
  }));
  const first = scarce.writeAtomic(at("a"), "a", { durability: "none" });
  await write.reached;
  const second = outcome(scarce.writeAtomic(at("b"), "b", { durability: "none" }));
  await until(() => refused > 0);
  write.open();
  await first;
  assert.deepEqual([await second, list(at())], ["resolved", ["a", "b"]]);
});
