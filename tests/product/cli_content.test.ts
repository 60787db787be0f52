// What the `intact` command makes of a file's content: its encoding, and whether it is JSON.

import assert from "node:assert/strict";
import fs from "node:fs";
import { bytesOf, plant, treeOf, utf16be, utf16le, zeros } from "../support/files.ts";
import { put, read } from "../support/harness.ts";
import { assertFails, cli, DONE } from "./cli_support.ts";

const OLD = "\ufeffone\n";

cli("append converts UTF-8 for a UTF-16 file, and leaves UTF-16 alone", async ({ run, at }) => {
  const long = `x${"é".repeat(50_000)}\n`;
  await Promise.all([
    ["little", utf16le, "twö\n", "twö\n"],
    ["placed --strategy in-place", utf16le, "twö\n", "twö\n"],
    ["big", utf16be, long, long],
    ["wide", utf16le, utf16le("two\n"), "two\n"],
    ["japanese", utf16le, utf16le("日本語"), "日本語"],
    ["forced --binary", utf16le, utf16le("中"), "中"],
  ].map(async ([args, encode, input, added]) => {
    const file = put(at(args.split(" ")[0]), encode(OLD));
    assert.deepEqual(await run(`append ${args}`, input), DONE);
    assert.ok(bytesOf(file).equals(encode(OLD + added)), args);
  }));
});

cli("append refuses text that it cannot convert for a UTF-16 file", async ({ run, at }) => {
  put(at("f"), utf16le(OLD));
  for (
    const [input, why] of [
      [Buffer.from("olé\n", "latin1"), /not UTF-8.*pass --binary/],
      [utf16be("\ufefftwo"), /is UTF-16LE, but the input is UTF-16BE/],
      ["a\0b", /odd number of bytes/],
    ]
  ) assertFails(await run("append f", input), 1, why);
  assert.deepEqual(bytesOf(at("f")), utf16le(OLD));
});

cli("append --strategy in-place keeps the file's inode", async ({ run, at, dir }) => {
  const { ino } = fs.statSync(put(at("log"), "one\n"));
  assert.deepEqual(await run("append --strategy in-place log", "two\n"), DONE);
  assert.deepEqual([treeOf(dir), fs.statSync(at("log")).ino], [{ log: "one\ntwo\n" }, ino]);
});

cli("--check-json accepts comments and trailing commas", async ({ run, at }) => {
  put(at("f"), '// why\n{"a": 1, /* b */}\n');
  assert.deepEqual(await run("inspect --check-json f"), [0, "f: ok\n", ""]);
});

cli("--check-json finds a truncated file, and recovers it", async ({ run, at, dir }) => {
  const before = treeOf(
    plant(dir, { f: '{"a":', "f.bak": '{"a":1}', holed: `[1,${zeros(600)}2]` }),
  );
  const [plain, checked, dry] = await Promise.all(
    ["inspect f", "inspect --check-json f", "recover --check-json --dry-run f holed"].map((args) =>
      run(args)
    ),
  );
  assert.equal(plain[0], 0);
  assert.deepEqual(checked, [3, `f: invalid\n  backup ${at("f.bak")}: ok\n`, ""]);
  assert.deepEqual(dry.slice(0, 2), [3, `f: would be restored from ${at("f.bak")}\n`]);
  assert.deepEqual(treeOf(dir), before);
  assert.equal((await run("recover --check-json f holed"))[0], 3);
  assert.deepEqual([read(at("f")), read(at("holed"))], ['{"a":1}', before.holed]);
});
