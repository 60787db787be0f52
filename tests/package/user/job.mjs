// The main job and a little of everything else, as a user of the installed package would write it.

import assert from "node:assert/strict";
import fs from "node:fs";
import * as intact from "@intact/fs";
import { FileError, writeAtomic } from "@intact/fs/atomic";
import { toExtendedPath } from "@intact/fs/path";
import { readJson } from "@intact/fs/recover";
import writeFileAtomic from "@intact/fs/write-file-atomic";

const dir = await intact.tempDir();
const at = (name) => `${dir.path}/${name}`;
for (const form of ["", "Sync"]) {
  const call = (name, ...args) => intact[name + form](...args);
  await call("writeAtomic", at("log"), ["one", new Uint8Array([10])], { mode: 0o600 });
  await call("appendAtomic", at("log"), "two\n", { checksum: true });
  assert.equal(await call("readText", at("log"), { checksum: true }), "one\ntwo\n");
  for (const n of [1, 2]) await call("updateJson", at("n.json"), () => ({ n }), { backup: true });
  fs.writeFileSync(at("n.json"), new Uint8Array(9));
  assert.deepEqual(await call("readJson", at("n.json"), { recover: true }), { n: 1 });
  await call("copyAtomic", at("log"), at("copy"), { verify: true });
  await call("moveAtomic", at("copy"), at("moved"));
  await call("transaction", at("journal"), (tx) => tx.append(at("moved"), "three\n"));
  await call("publishDir", at("site"), (to) => fs.copyFileSync(at("moved"), `${to}/page`), {
    keep: 1,
  });
  assert.equal(await call("readText", at("site/page")), "one\ntwo\nthree\n");
  for (const name of ["log", "moved"]) await call("removeAtomic", at(name));
  await (await call("lock", at("log"))).release();
  await assert.rejects(async () => await call("writeAtomic", at("no/such"), ""), FileError);
  await assert.rejects(async () => await call("copyAtomic", at("n.json"), at("n.json")), {
    code: "EEXIST",
  });
}
await Promise.all([
  writeAtomic(at("a"), new Blob(["1"]).stream()),
  intact.appendAtomic(at("a"), "2"),
]);
assert.equal(await readJson(at("a")), 12);
await writeFileAtomic(at("a"), "3334", "hex");
assert.equal(await readJson(at("a")), 34);
assert.equal(toExtendedPath("C:/a/../b"), "\\\\?\\C:\\b");
await dir[Symbol.asyncDispose]();
assert.ok(!fs.existsSync(dir.path));
console.log("done");
