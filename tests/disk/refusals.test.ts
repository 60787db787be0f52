// File systems and runtimes that refuse a call, or answer it with less than the truth.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { binaries, commandFor, launch, onOneRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import {
  assertOnly,
  both,
  errno,
  failWith,
  hooked,
  inDirectory,
  modeOf,
  posixOnly,
  put,
  read,
  windows,
} from "../support/harness.ts";

both("where chmod is refused, appends and copies go by blocks", async ({ api, at }) => {
  const copy = (real, args) => {
    fs.writeFileSync(args[1], "");
    return failWith("EPERM")(real);
  };
  const modeless = api.on(hooked({ copy, chmod: failWith("EPERM") }));
  // On Windows the refusal would first be waited out.
  await modeless.appendAtomic(put(at("a"), "1"), "2", { retryTimeout: 0 });
  await modeless.copyAtomic(at("a"), at("b"), { retryTimeout: 0 });
  assert.deepEqual(treeOf(at("")), { a: "12", b: "12" });
});

both("a stale handle on the way to the lock is looked up anew", async ({ api, file }) => {
  let stale = 3;
  const list = (real, args) => {
    if (stale-- <= 0) return real(...args);
    throw Object.assign(new Error("Unknown system error -116"), {
      code: "Unknown system error -116",
    });
  };
  await api.on(hooked({ list })).appendAtomic(put(file, "1"), "2");
  assertOnly(file, "12");
  assert.ok(stale < 0);
});

both("a lock that is refused with EXDEV is waited for", async ({ api, file }) => {
  let refusals = 6;
  const rename = (real, args) => {
    if (args[1].endsWith(".intact-lock") && refusals-- > 0) throw errno("EXDEV");
    return real(...args);
  };
  await api.on(hooked({ rename })).appendAtomic(put(file, "1"), "2");
  assertOnly(file, "12");
});

both("a refused sync or rename is blamed on what refused it", async ({ api, file }) => {
  put(file, "old");
  const write = (hooks) => api.on(hooked(hooks)).writeAtomic(file, "new");
  await assert.rejects(write({ sync: failWith("EINVAL") }), /refuses to sync.*durability: "none"/);
  await assert.rejects(write({ rename: failWith("EXDEV") }), /within the file's own directory/);
  assertOnly(file, "old");
});

inDirectory("node --permission is blamed for the sync that it forbids", async ({ file }) => {
  const write = async (options) => {
    const args = JSON.stringify([file, "new", options]);
    const [, ...rest] = commandFor("node", "call.ts", ["async", "writeAtomic", args]);
    const flags = ["--permission", "--allow-fs-read=*", "--allow-fs-write=*"];
    return JSON.parse(await launch([binaries.node, ...flags, ...rest]).output());
  };
  assert.match((await write({})).message, /--permission forbids fsync.*durability: "none"/);
  assert.equal((await write({ durability: "none", lock: true })).code, "ok");
  assertOnly(file, "new");
}, { skip: windows || onOneRuntime.skip });

/** A file system on which `here` is another device, and listings lack the names that start so. */
function hiding(here, start) {
  const isThere = (path) => path.startsWith(here);
  const without = (names) => names.filter((name) => !name.startsWith(start));
  return hooked({
    rename: (real, args) =>
      isThere(args[0]) === isThere(args[1]) ? real(...args) : failWith("EXDEV")(),
    list(real, args) {
      const names = real(...args);
      return names.then?.(without) ?? without(names);
    },
  });
}

both("a tree whose listing is short is not removed, by the move or by sweep", async (t) => {
  const tree = { "a": "1", "one/b": "2", "one/unseen": "3", "two/c": "4", "two/link": "-> c" };
  const source = plant(t.at("from", "tree"), tree);
  fs.chmodSync(path.join(source, "two"), 0o550);
  const before = treeOf(t.at("from"));
  const move = t.api.on(hiding(t.at("from"), "unseen"))
    .moveAtomic(source, t.at("to"), { crossDevice: true });
  await assert.rejects(move, {
    code: "ENOTEMPTY",
    committed: true,
    message: /more than its listing/,
  });
  await t.api.sweep(t.dir, { olderThan: 0, recursive: true });
  assert.deepEqual(treeOf(t.at("from")), before);
  assert.equal(modeOf(path.join(source, "two")), 0o550);
  for (const root of [source, t.at("to")]) fs.chmodSync(path.join(root, "two"), 0o750);
}, posixOnly);

both("sweep removes from a dead move's source only what was copied", async ({ api, dir, at }) => {
  const left = ".intact-tmp-0123456789abcdef";
  const files = { "intact-source/a": "1", "intact-source/sub/unseen": "2" };
  plant(at(left), { ...files, "intact-copied": JSON.stringify(["", "/a", "/sub"]) });
  assert.deepEqual(await api.sweep(dir, { olderThan: 0 }), []);
  assert.equal(read(at(left, "intact-source/sub/unseen")), "2");
  fs.rmSync(at(left, "intact-source/sub/unseen"));
  assert.deepEqual(await api.sweep(dir, { olderThan: 0 }), [at(left)]);
  assert.deepEqual(treeOf(dir), {});
}, posixOnly);
