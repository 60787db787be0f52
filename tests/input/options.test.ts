// An option whose neglect would destroy data is honoured or refused.

import assert from "node:assert/strict";
import fs from "node:fs";
import { plant, sumLine, treeOf } from "../support/files.ts";
import { assertOnly, both, list, posixOnly, put, read } from "../support/harness.ts";

const MISSPELT = [
  [{ flag: "a" }, /appendAtomic/],
  [{ flags: "a+" }, /appendAtomic/],
  [{ append: true }, /appendAtomic/],
  [{ apend: true }, /appendAtomic/],
  [{ flag: "sa" }, /appendAtomic/],
  [{ createnew: true }, /overwrite: false/],
  [{ flag: "wx" }, /overwrite: false/],
  [{ createNew: true }, /overwrite: false/],
  [{ clobber: false }, /overwrite: false/],
  [{ overwite: false }, /spelt overwrite/],
  [{ overWrite: false }, /spelt overwrite/],
  [{ ovewrrite: false }, /spelt overwrite/],
  [{ backups: 2 }, /spelt backup/],
  [{ validator() {} }, /spelt validate/],
  [{ followSymlink: false }, /spelt followSymlinks/],
];

both("another library's word for sparing a file, or a typo of ours, is refused", async (t) => {
  const file = put(t.at("data", "file"), "old");
  const calls = [
    (options) => t.api.writeAtomic(file, "new", options),
    (options) => t.api.writeJson(file, "new", options),
    (options) => t.api.openAtomic(file, options),
    (options) => t.api.transaction(t.at("journal"), (tx) => tx.write(file, "new", options)),
  ];
  for (const [options, message] of MISSPELT) {
    for (const call of calls) await assert.rejects(call(options), { name: "TypeError", message });
  }
  for (const name of ["copyAtomic", "moveAtomic"]) {
    const options = { overwrite: true, bakup: true };
    await assert.rejects(t.api[name](put(t.at("source"), "new"), file, options), /spelt backup/);
  }
  assertOnly(file, "old");
});

both("one options object, with the caller's own keys, serves many calls", async ({ api, at }) => {
  const options = {
    ...{ backup: true, checksum: true, validate: () => true, lock: { timeout: 5000 } },
    ...{ flag: "w", flags: ["x"], append: "suffix", overwritten: false, backupDir: "b", label: 1 },
  };
  await api.writeAtomic(at("a"), "1", options);
  await api.appendAtomic(at("a"), "2", { ...options, flag: "a" });
  await api.updateText(at("a"), (text) => `${text}3`, options);
  await api.copyAtomic(at("a"), at("b"), options);
  await api.moveAtomic(at("b"), at("c"), options);
  await api.transaction(at("journal"), (tx) => tx.append(at("c"), "4", options), options);
  await api.removeAtomic(at("a"), options);
  assert.deepEqual([await api.readText(at("c"), options), fs.existsSync(at("a"))], ["1234", false]);
});

both("a call that has no dry run does not take one for the real thing", async (t) => {
  put(t.file, "old");
  for (const name of ["removeAtomic", "recover"]) {
    await assert.rejects(t.api[name](t.file, { dryRun: true }), {
      name: "TypeError",
      message: /dryRun/,
    });
  }
  await assert.rejects(t.api.sweep(t.dir, { dry_run: true }), /spelt dryRun/);
  assertOnly(t.file, "old");
});

both("a move keeps a backup and a checksum of what it replaces", async ({ api, at, dir }) => {
  plant(dir, { a: "new", b: "old" });
  const { ino } = fs.statSync(at("a"));
  await api.moveAtomic(at("a"), at("b"), { overwrite: true, backup: true, checksum: true });
  assert.deepEqual(treeOf(dir), {
    b: "new",
    "b.bak": "old",
    "b.bak.sha256": sumLine("old", "b.bak"),
    "b.sha256": sumLine("new", "b"),
  });
  assert.equal(fs.statSync(at("b")).ino, ino);
});

both("a move that validate refuses changes nothing", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { a: "bad", b: "good" }));
  const validate = (path) => read(path) === "good";
  await assert.rejects(api.moveAtomic(at("a"), at("b"), { overwrite: true, validate }), {
    code: "EINVALID",
  });
  assert.deepEqual(treeOf(dir), before);
});

both("a release that validate refuses does not go live", async ({ api, at, dir }) => {
  const validate = (release) => list(release).includes("index");
  await api.publishDir(at("site"), (release) => put(`${release}/index`, "one"), { validate });
  const before = treeOf(dir);
  await assert.rejects(api.publishDir(at("site"), () => {}, { validate }), { code: "EINVALID" });
  await assert.rejects(api.publishDir(at("site"), assert.fail, { overwrite: false }), {
    code: "EEXIST",
  });
  assert.deepEqual(treeOf(dir), before);
}, posixOnly);

both("a link does not replace a real file that was to be backed up", async ({ api, file }) => {
  const options = { force: true, backup: true };
  await assert.rejects(api.symlinkAtomic("x", put(file, "old"), options), /backup cannot protect/);
  await assert.rejects(api.publishDir(file, assert.fail, options), /backup cannot protect/);
  assertOnly(file, "old");
});

both("a transaction's backup option holds for its writes", async ({ api, at }) => {
  const file = put(at("data", "file"), "old");
  await api.transaction(at("journal"), (tx) => tx.write(file, "new"), { backup: true });
  assert.deepEqual(treeOf(at("data")), { file: "new", "file.bak": "old" });
});

both("so do its other options that spare data", async ({ api, at }) => {
  const file = put(at("data", "file"), "old");
  const write = (options) => api.transaction(at("journal"), (tx) => tx.write(file, "new"), options);
  await assert.rejects(write({ overwrite: false }), { code: "EEXIST" });
  await assert.rejects(write({ validate: () => false }), { code: "EINVALID" });
  await assert.rejects(write({ bakup: true }), /spelt backup/);
  const remove = (tx) => tx.remove(file, { dryRun: true });
  await assert.rejects(api.transaction(at("journal"), remove), /dryRun/);
  assertOnly(file, "old");
  await write({ checksum: true });
  assert.deepEqual(treeOf(at("data")), { file: "new", "file.sha256": sumLine("new", "file") });
});

both(
  "a deploy does not take a dry run, or a release in place of options, for the real thing",
  async (t) => {
    const source = t.at("source");
    put(t.at("source", "page"), "new");
    put(t.at("site", "page"), "old");
    for (const call of ["replaceDir", "publishDir"]) {
      await assert.rejects(t.api[call](t.at("site"), source, { dryRun: true }), {
        name: "TypeError",
        message: /dryRun/,
      });
    }
    for (const release of [{ path: source, live: false }, { release: source }]) {
      await assert.rejects(t.api.rollback(t.at("link"), release), /to: release.path/);
    }
    assertOnly(t.at("site", "page"), "old");
  },
);

both("a misspelt strategy does not replace a file that was to stay", async ({ api, file }) => {
  put(file, "old");
  await assert.rejects(api.appendAtomic(file, "!", { stratgy: "in-place" }), /spelt strategy/);
  assertOnly(file, "old");
});

both("updateJson() does not store what an assignment or a push returns", async ({ api, file }) => {
  const text = '{ "list": [] } // A comment\n';
  put(file, text);
  for (const slip of [(value) => value.strict = true, (value) => value.list.push(1)]) {
    await assert.rejects(api.updateJson(file, slip), {
      name: "TypeError",
      message: /that it has changed/,
    });
  }
  assertOnly(file, text);
  assert.equal(await api.updateJson(file, (value) => value.list.length), 0);
});
