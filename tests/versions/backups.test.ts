// The options `backup`, `checksum` and `strategy`, and removeAtomic(), on real files.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { plant, sha256, sumLine, treeOf, utf16le, withAside, zeros } from "../support/files.ts";
import {
  assertOnly,
  both,
  failWith,
  hooked,
  linux,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

both("backup keeps that many earlier versions, newest first", async ({ api, at, dir }) => {
  for (const i of range(5)) await api.writeAtomic(at("f"), `v${i}`, { backup: 3 });
  assert.deepEqual(treeOf(dir), { f: "v4", "f.bak": "v3", "f.bak.2": "v2", "f.bak.3": "v1" });
});

both("queued writes each make their backup", async ({ api, at, dir }) => {
  await Promise.all(range(3).map((i) => api.writeAtomic(at("f"), `v${i}`, { backup: 2 })));
  assert.deepEqual(treeOf(dir), { f: "v2", "f.bak": "v1", "f.bak.2": "v0" });
});

both("a backup costs no copy", async ({ api, file }) => {
  const { ino } = fs.statSync(put(file, "old"));
  await api.writeAtomic(file, "new", { backup: true });
  assert.equal(fs.statSync(`${file}.bak`).ino, ino);
});

both("a backup does not change with the user's own hard link", async ({ api, file, at }) => {
  fs.linkSync(put(file, "old"), at("other"));
  await api.writeAtomic(file, "new", { backup: true });
  put(at("other"), "changed");
  assert.equal(read(`${file}.bak`), "old");
});

both("backups and checksums are no more readable than the file", async ({ api, file, at, dir }) => {
  const options = { backup: 3, checksum: true };
  for (const text of ["a", "b"]) await api.writeAtomic(file, text, { ...options, mode: 0o644 });
  await api.writeAtomic(file, "c", { ...options, mode: 0o600 });
  assert.deepEqual(list(dir).map((name) => modeOf(at(name))), Array(5).fill(0o600));
}, posixOnly);

for (
  const [what, bad, options] of [
    ["a zero-filled file", zeros(9), {}],
    ["text with a run of NULs", `one${zeros(9)}two`, {}],
    ["a file that validate refuses", "bad", { validate: (path) => read(path) !== "bad" }],
    ["a file that fails its checksum", "rot", { checksum: true }],
  ]
) {
  both(`${what} never displaces a good backup`, async ({ api, at, dir }) => {
    for (const text of ["good", "next"]) {
      await api.writeAtomic(at("f"), text, { ...options, backup: true });
    }
    put(at("f"), bad);
    await api.writeAtomic(at("f"), "defaults", { ...options, backup: true });
    const { files, aside } = withAside(dir);
    assert.deepEqual([files.f, files["f.bak"], aside], ["defaults", "good", [bad]]);
  });
}

both("malformed JSON never displaces a good backup", async ({ api, at, dir }) => {
  plant(dir, { f: '{"a":', "f.bak": "[1]" });
  await api.writeJson(at("f"), 2, { backup: true });
  assert.deepEqual(withAside(dir), { files: { f: "2\n", "f.bak": "[1]" }, aside: ['{"a":'] });
});

both("empty, binary and UTF-16 files are backed up", async ({ api, file }) => {
  for (const old of ["", `\x01\x02${zeros(64)}`, utf16le("\ufeffhi"), utf16le("hi")]) {
    await api.writeAtomic(put(file, old), "new", { backup: true });
    assert.equal(sha256(fs.readFileSync(`${file}.bak`)), sha256(old));
  }
});

both("a backup that cannot be made fails the write before it", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { f: "old", "f.bak": null }));
  await assert.rejects(api.writeAtomic(at("f"), "new", { backup: true }), {
    code: "EISDIR",
    committed: false,
  });
  assert.deepEqual(treeOf(dir), before);
});

both("sha256sum -c reads the checksum files, whatever the name", async ({ api, at, dir }) => {
  for (const name of ["plain", "two words", "back\\slash", "line\nbreak"]) {
    const options = { checksum: true, backup: 2 };
    await api.writeAtomic(at(name), ["one", "two"], options);
    await api.appendAtomic(at(name), "three", options);
    await api.updateText(at(name), (text) => `${text}four`, options);
    const sums = [`${name}.sha256`, `${name}.bak.sha256`];
    const said = execFileSync("sha256sum", ["--strict", "-c", ...sums], { cwd: dir });
    assert.equal(String(said).match(/: OK$/gm).length, 3);
    assert.equal(await api.readText(at(name), { checksum: true }), "onetwothreefour");
  }
}, { skip: !linux });

both("a checksum file is read as other tools write it", async ({ api, at }) => {
  const digest = sha256("text");
  const file = put(at("f"), "text");
  for (
    const line of [
      digest,
      `${digest.toUpperCase()} *f\r\n`,
      `SHA256 (f) = ${digest}\n`,
      sumLine("x", "g") + sumLine("text", "./f"),
      utf16le(`\ufeff${digest}  f\r\n`),
    ]
  ) {
    put(at("f.sha256"), line);
    assert.equal(await api.readText(file, { checksum: true }), "text");
  }
});

both("a checksum never vouches for damage", async ({ api, file, dir }) => {
  const options = { checksum: true };
  await api.writeAtomic(file, "good", options);
  const before = treeOf(dir);
  put(file, "gaod");
  const corrupt = { code: "ECORRUPT", message: /does not match "file.txt.sha256"/ };
  await assert.rejects(api.readText(file, options), corrupt);
  await assert.rejects(api.appendAtomic(file, "!", options), corrupt);
  await assert.rejects(api.updateText(file, (text) => `${text}!`, options), corrupt);
  assert.deepEqual(treeOf(dir), { ...before, "file.txt": "gaod" });
});

both("a missing checksum file does not pass for a match", async ({ api, file }) => {
  await assert.rejects(api.readText(put(file, "x"), { checksum: true }), { code: "ENODATA" });
  assert.equal((await api.inspect(file, { checksum: true })).unverified, true);
});

for (const strategy of ["swap", "in-place"]) {
  both(`"${strategy}" creates, grows, shrinks and appends`, async ({ api, file }) => {
    for (const text of ["first", "x".repeat(3 << 20), "", "short"]) {
      await api.writeAtomic(file, text, { strategy });
      assertOnly(file, text);
    }
    await api.appendAtomic(file, "er", { strategy });
    assertOnly(file, "shorter");
  });

  both(`"${strategy}" leaves a user's .new and .old alone`, async ({ api, at, dir }) => {
    const before = treeOf(plant(dir, { f: "1", "f.new": "mine", "f.old": "mine too" }));
    await api.writeAtomic(at("f"), "2", { strategy });
    assert.deepEqual(await api.recover(at("f")), { action: "none" });
    assert.deepEqual(treeOf(dir), { ...before, f: "2" });
  });
}

both('"in-place" keeps a hard link, and its backup the old content', async ({ api, at, dir }) => {
  fs.linkSync(put(at("f"), "the old"), at("g"));
  await api.writeAtomic(at("f"), "new", { strategy: "in-place", backup: true });
  assert.deepEqual(treeOf(dir), { f: "new", g: "new", "f.bak": "the old" });
});

both(
  'a failed "in-place" write is refused by reads until it is finished',
  async ({ api, file }) => {
    const failing = api.on(hooked({ truncate: failWith("EIO") }));
    await assert.rejects(
      failing.writeAtomic(put(file, "the old"), "new", { strategy: "in-place" }),
      {
        code: "EIO",
        committed: true,
      },
    );
    await assert.rejects(api.readText(file, { default: "" }), { code: "ECORRUPT" });
    assert.equal((await api.inspect(file)).state, "interrupted");
    assert.equal((await api.recover(file)).action, "finished");
    assert.equal(await api.readText(file), "new");
  },
);

both("wrong options are refused before the disk is touched", async ({ api, file, dir }) => {
  for (
    const options of [
      { backup: "yes" },
      { checksum: 1 },
      { strategy: "copy" },
      { backup: true, lock: false },
    ]
  ) await assert.rejects(api.writeAtomic(file, "", options), TypeError);
  for (const backup of [-1, 1.5, 1001]) {
    await assert.rejects(api.writeAtomic(file, "", { backup }), RangeError);
  }
  assert.deepEqual(list(dir), []);
});

both("removeAtomic() leaves nothing for a recovery to revive", async ({ api, at, dir }) => {
  const own = { "f.old": "mine", "f.bak.x": "mine", "fx.bak": "mine" };
  plant(dir, own);
  for (const i of range(3)) await api.writeAtomic(at("f"), `${i}`, { backup: 2, checksum: true });
  for (const _ of range(2)) await api.removeAtomic(at("f"));
  await api.removeAtomic(at("no", "such"));
  assert.deepEqual(await api.recover(at("f")), { action: "none" });
  assert.deepEqual(treeOf(dir), own);
});

both("removeAtomic() refuses a directory and a read-only file", async ({ api, at, dir }) => {
  await assert.rejects(api.removeAtomic(dir), { code: "EISDIR" });
  await assert.rejects(api.removeAtomic(put(at("f"), "", 0o444)), { code: "EACCES" });
  await api.removeAtomic(at("f"), { force: true });
  assert.deepEqual(list(dir), []);
});

both("removeAtomic() removes a link, or when asked what it names", async ({ api, at, dir }) => {
  plant(dir, { f: "x", a: "-> f", b: "-> f" });
  await api.removeAtomic(at("a"));
  assert.deepEqual(list(dir), ["b", "f"]);
  await api.removeAtomic(at("b"), { followSymlinks: true });
  assert.deepEqual(list(dir), ["b"]);
}, posixOnly);
