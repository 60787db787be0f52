// Names that are not UTF-8, and long names that share a lock.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";

import writeFileAtomic from "../../write_file_atomic.ts";
import { commandFor, launch, repository, thisRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import { is } from "../support/gates.ts";
import { both, errno, hooked, inDirectory, linux, list, put, read } from "../support/harness.ts";

const linuxOnly = { skip: !linux };
/** Runs a script in `cwd`, with `$BAD` for a name in Latin-1, which Deno cannot spell. */
const shell = (script) => `BAD=$(printf 'caf\\351'); ${script}`;
const sh = (cwd, script) => execFileSync("sh", ["-c", shell(script)], { cwd }).toString("latin1");
const everything = (dir) => sh(dir, "find . | LC_ALL=C sort");

both("a path through a name that is not UTF-8 is EILSEQ, and names no other", async (t) => {
  sh(t.dir, 'mkdir "$BAD"; echo 1 > "$BAD/f"; ln -s "$BAD" dir; ln -s "$BAD/f" file');
  for (const twin of [false, true]) {
    if (twin) put(t.at("caf\ufffd", "f"), "2");
    const before = everything(t.dir);
    for (const path of [t.at("dir", "f"), t.at("file")]) {
      await assert.rejects(t.api.writeAtomic(path, "3", { createParents: true }), {
        code: "EILSEQ",
      });
      await assert.rejects(t.api.readJson(path, { default: 0 }), { code: "EILSEQ" });
    }
    assert.equal(everything(t.dir), before);
  }
  assert.equal(await t.api.updateJson(t.at("caf\ufffd", "f"), (n) => n + 1), 3);
}, linuxOnly);

both("half a surrogate pair in a path is EILSEQ", async ({ api, at, dir }) => {
  await assert.rejects(api.writeAtomic(`${at("a")}\ud800`, "x"), { code: "EILSEQ" });
  await assert.rejects(api.symlinkAtomic("a\ud800", at("link")), { code: "EILSEQ" });
  assert.deepEqual(list(dir), []);
}, linuxOnly);

inDirectory("the drop-in refuses a name in bytes that are not UTF-8", async ({ at, dir }) => {
  await assert.rejects(writeFileAtomic(Buffer.from(at("caf\xe9"), "latin1"), "x"), {
    code: "EILSEQ",
  });
  assert.deepEqual(list(dir), []);
}, linuxOnly);

both("a tree with such a name is not published, and not left behind", async ({ api, at, dir }) => {
  for (const more of ["", "; touch caf\ufffd"]) {
    const fill = (release) => sh(release, `mkdir "$BAD"; touch "$BAD/$BAD"${more}`);
    await assert.rejects(api.publishDir(at("site"), fill), { code: "EILSEQ" });
    assert.deepEqual(list(dir), []);
  }
}, linuxOnly);

inDirectory(
  "the command writes no other file for such a name, or in such a directory",
  async (t) => {
    sh(t.dir, 'mkdir "$BAD"');
    const before = everything(t.dir);
    for (const script of ['"$@" write "$BAD.txt"', 'cd "$BAD"; "$@" write -p file']) {
      const intact = commandFor(thisRuntime, `${repository}/cli/mod.ts`);
      const child = launch(["sh", "-c", shell(script), "sh", ...intact], { cwd: t.dir });
      child.stdin.end("text");
      assert.notEqual(await child.exited, 0);
      assert.equal(everything(t.dir), before);
    }
  },
  linuxOnly,
);

const [UPPER, LOWER] = ["A", "a"].map((last) => "x".repeat(120) + last);

both("a transaction does not take one long name for another", async ({ api, at }) => {
  const before = treeOf(plant(at("data"), { [UPPER]: "upper", [LOWER]: "lower" }));
  const running = api.transaction(at("journal"), (tx) => {
    tx.readText(at("data", UPPER));
    tx.remove(at("data", LOWER));
  });
  await assert.rejects(running, { code: "EINVAL", message: /differs only in case/ });
  assert.deepEqual(treeOf(at("data")), before);
}, linuxOnly);

both("a file moves to a long name with which it shares a lock", async ({ api, at, dir }) => {
  await api.moveAtomic(put(at(UPPER), "text"), at(LOWER), { lock: { timeout: 0 } });
  assert.deepEqual(treeOf(dir), { [LOWER]: "text" });
}, linuxOnly);

both("an interrupted write is finished on its own file, not on its namesake", async (t) => {
  plant(t.dir, { [UPPER]: "upper", [LOWER]: "lower" });
  const write = (real, args, { pathOf }) => {
    if (is(pathOf(args[0]), UPPER)) throw errno("EIO");
    return real(...args);
  };
  const interrupted = t.api.on(hooked({ write })).writeAtomic(t.at(UPPER), "UPPER", {
    strategy: "in-place",
  });
  await assert.rejects(interrupted, { committed: true });
  assert.equal(await t.api.readText(t.at(LOWER)), "lower");
  await t.api.appendAtomic(t.at(LOWER), "!");
  assert.deepEqual([read(t.at(UPPER)), read(t.at(LOWER)), list(t.dir).length], [
    "UPPER",
    "lower!",
    2,
  ]);
}, linuxOnly);
