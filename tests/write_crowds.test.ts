// Many async calls at once: the descriptors and the directory syncs that they share.

import assert from "node:assert/strict";
import fs from "node:fs";
import { startWithFewFiles } from "./support/children.ts";
import { gate } from "./support/gates.ts";
import {
  delay,
  hooked,
  inDirectory,
  list,
  posixOnly,
  range,
  read,
  until,
} from "./support/harness.ts";

inDirectory("a thousand calls at once fit under ulimit -n 256", async ({ dir, at }) => {
  await startWithFewFiles("crowd.ts", [dir]).output();
  assert.equal(list(dir).length, 1000);
  for (const i of range(1000)) assert.equal(read(at(`${i}`)), `${i}sa`);
}, posixOnly);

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

inDirectory("a sync is not shared with a directory that had the same path", async ({ api, at }) => {
  const first = gate();
  const inodes = new Map();
  const synced = [];
  const watched = api.on(hooked({
    open(real, args) {
      const handle = real(...args);
      if (args[1] === "directory") inodes.set(handle, fs.statSync(args[0]).ino);
      return handle;
    },
    close: (real, [handle]) => (inodes.delete(handle), real(handle)),
    sync(real, [handle]) {
      if (!inodes.has(handle)) return real(handle);
      synced.push(inodes.get(handle));
      return first.pass(() => real(handle));
    },
  }));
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
