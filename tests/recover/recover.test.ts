// inspect() and recover() on real files.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { start, thisRuntime } from "../support/children.ts";
import { bytesOf, plant, treeOf, utf16be, utf16le, withAside, zeros } from "../support/files.ts";
import { is } from "../support/gates.ts";
import {
  both,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

both("recover() restores the newest good backup and keeps the damage", async ({ api, at, dir }) => {
  const tree = { f: zeros(8), "f.bak": zeros(4), "f.bak.2": "good", "f.bak.3": "older" };
  plant(dir, tree);
  assert.deepEqual(await api.inspect(at("f")), {
    state: "zero-filled",
    candidates: ["zero-filled", "ok", "ok"].map((state, i) => (
      { path: at(Object.keys(tree)[i + 1]), role: "backup", state }
    )),
  });
  assert.deepEqual(treeOf(dir), tree);
  const { quarantined, ...rest } = await api.recover(at("f"));
  assert.deepEqual([rest, read(quarantined)], [
    { action: "restored", from: at("f.bak.2") },
    tree.f,
  ]);
  assert.deepEqual(await api.recover(at("f")), { action: "none" });
  assert.deepEqual(withAside(dir), { files: { ...tree, f: "good" }, aside: [tree.f] });
});

both("recover() with no good copy changes nothing", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { f: zeros(8), "f.bak": zeros(3), "f.old": "mine" }));
  await assert.rejects(api.recover(at("f"), { text: true }), {
    code: "ECORRUPT",
    message: /8 bytes are all NUL.*"f.bak".*no good copy/,
  });
  assert.deepEqual(treeOf(dir), before);
});

both("recover() passes over a backup that fails its checksum", async ({ api, file }) => {
  const options = { backup: 2, checksum: true };
  for (const text of ["one", "two", "three"]) await api.writeAtomic(file, text, options);
  put(file, "thrxe");
  put(`${file}.bak`, "twx");
  assert.equal((await api.inspect(file, options)).state, "checksum-mismatch");
  assert.equal((await api.recover(file, options)).from, `${file}.bak.2`);
  assert.equal(await api.readText(file, options), "one");
});

both("a validator or a checksum has the last word", async ({ api, file }) => {
  await api.writeAtomic(file, zeros(64), { checksum: true });
  const state = async (options) => (await api.inspect(file, { text: true, ...options })).state;
  assert.equal(await state({}), "zero-filled");
  assert.equal(await state({ checksum: true }), "ok");
  assert.equal(await state({ validate: () => true }), "ok");
  put(file, "{");
  assert.equal(await state({ validate: (path) => JSON.parse(read(path)) }), "invalid");
});

both("a restored file has the damaged one's mode", async ({ api, file }) => {
  put(`${put(file, zeros(4), 0o600)}.bak`, "good", 0o644);
  await api.recover(file);
  assert.equal(modeOf(file), 0o600);
}, posixOnly);

both("empty, binary and UTF-16 files are not NUL damage", async ({ api, file }) => {
  const wide = ["plain\r\n", "\u0100a\u0100\u4e00 a", "a"].flatMap((text) =>
    [utf16le, utf16be].flatMap((encode) => [encode(text), encode(`\ufeff${text}`)])
  );
  const cases = [["", true], [`\x89PNG${zeros(900)}`, false], ...wide.map((each) => [each, true])];
  for (const [content, text] of cases) {
    assert.equal((await api.inspect(put(file, content), { text })).state, "ok");
    assert.deepEqual(await api.recover(file, { text }), { action: "none" });
  }
});

both("recover() strips runs of NULs, in UTF-16 too", async ({ api, file }) => {
  for (const encode of [Buffer.from, utf16le, utf16be]) {
    for (const mark of ["", "\ufeff"]) {
      const parts = [`${mark}the first line\n`, "the second line\n"].map((text) => encode(text));
      const damaged = Buffer.concat(parts.flatMap((part) => [part, Buffer.alloc(4096)]));
      assert.equal((await api.inspect(put(file, damaged), { text: true })).state, "nul-bytes");
      const { action, quarantined } = await api.recover(file, { text: true });
      assert.equal(action, "stripped");
      assert.deepEqual([bytesOf(file), bytesOf(quarantined)], [Buffer.concat(parts), damaged]);
    }
  }
});

inDirectory("stripping 100 MB of NULs from a log takes little memory", async ({ file }) => {
  fs.truncateSync(put(file, "before\n"), 100e6);
  fs.appendFileSync(file, "after\n");
  const growth = await start(thisRuntime, "strip.ts", [file]).output();
  assert.equal(read(file), "before\nafter\n");
  assert.ok(Number(growth) < 50, `it took ${growth} MiB`);
});

/**
 * For each scheme, its files, and for each mix of sound ones, which becomes the target. A letter
 * stands for a file: the target, the new one, the old one. "!" is ECORRUPT, and "" no file.
 */
const SCHEMES = {
  "new-old": [{ n: "f.new", o: "f.old" }, { tn: "t", to: "t", no: "n", n: "!", o: "!", tno: "!" }],
  android: [{ n: "f.new", o: "f.bak" }, { tn: "t", to: "o", no: "o", n: "", o: "o", tno: "o" }],
  "old-copy": [{ o: "f.old_copy" }, { to: "o", o: "o" }],
  backup: [{ o: "f.backup" }, { to: "t", o: "o" }],
};

/** Each way for these files to be absent, sound or zero-filled. */
function mixes(letters) {
  return range(3 ** letters.length).map((code) =>
    letters.map((letter, i) => [letter, [, letter, zeros(i + 4)][Math.floor(code / 3 ** i) % 3]])
      .filter(([, content]) => content)
  );
}

for (const [scheme, [others, outcomes]] of Object.entries(SCHEMES)) {
  const names = { t: "f", ...others };
  both(`recover() by "${scheme}" handles every mix of leftovers`, async ({ api, at }) => {
    for (const [i, mix] of mixes(Object.keys(names)).entries()) {
      const sound = mix.filter(([letter, content]) => letter === content).map(([letter]) => letter);
      const before = Object.fromEntries(mix.map(([letter, content]) => [names[letter], content]));
      for (const validate of [undefined, (path) => !read(path).includes("\0")]) {
        const dir = at(`${i}-${Boolean(validate)}`);
        const file = `${plant(dir, { "": null, ...before })}/f`;
        const what = `${JSON.stringify(before)}, validate: ${Boolean(validate)}`;
        const found = await api.recover(file, { scheme, validate }).then(
          () => treeOf(dir).f ?? "",
          (error) => (assert.equal(error.code, "ECORRUPT"), "!"),
        );
        if (!validate && sound.length === mix.length) {
          assert.equal(found, { "": "", t: "t", ...outcomes }[sound.join("")], what);
        }
        if (validate && sound.length > 0) assert.ok(sound.includes(found), what);
        assert.ok(!found.includes("\0") && (found !== "" || !before.f), what);
        const after = treeOf(dir);
        for (const [, content] of mix) assert.ok(Object.values(after).includes(content), what);
        if (found === "!") assert.deepEqual(after, before, what);
        else assert.deepEqual(await api.recover(file, { scheme, validate }), { action: "none" });
      }
    }
  });
}

both(
  "without a scheme, other programs' names are the user's own files",
  async ({ api, at, dir }) => {
    const own = { "f.new": "1", "f.old": "2", "f.old_copy": "3", "f.backup": "4" };
    plant(dir, own);
    assert.deepEqual(await api.inspect(at("f")), { state: "missing", candidates: [] });
    assert.deepEqual(await api.recover(at("f")), { action: "none" });
    assert.deepEqual(treeOf(dir), own);
    assert.equal((await api.inspect(at("f"), { scheme: "new-old" })).state, "interrupted");
  },
);

both("a read recovers only when asked", async ({ api, at, dir }) => {
  for (const damage of [zeros(9), '{"a', ""]) {
    plant(dir, { f: damage, "f.bak": '{"a":1}' });
    const count = list(dir).length;
    await assert.rejects(api.readJson(at("f"), { default: {} }));
    assert.deepEqual([read(at("f")), list(dir).length], [damage, count]);
    assert.deepEqual(await api.readJson(at("f"), { default: {}, recover: true }), { a: 1 });
  }
  fs.rmSync(at("f"));
  assert.deepEqual(await api.readJson(at("f"), { default: {}, recover: true }), { a: 1 });
});

both("JSON with a hole in its middle is not stitched together", async ({ api, file }) => {
  put(file, `[12${zeros(8)}34]`);
  await assert.rejects(api.readJson(file, { recover: true }), { code: "ECORRUPT" });
  assert.deepEqual(await api.readJson(put(file, `[1]${zeros(8)}`), { recover: true }), [1]);
});

both("a read that has mended its file is not aborted", async ({ api, at, dir }) => {
  plant(dir, { f: zeros(4), "f.bak": "good" });
  const controller = new AbortController();
  const aborting = api.on(hooked({
    rename(real, args) {
      if (is(args[1], at("f"))) controller.abort();
      return real(...args);
    },
  }));
  const options = { recover: true, signal: controller.signal };
  assert.deepEqual([await aborting.readText(at("f"), options), options.signal.aborted], [
    "good",
    true,
  ]);
});
