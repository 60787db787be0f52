// The `intact` command, as a real process of this runtime.

import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { outputOf, validator } from "../../cli/child.ts";
import { commandFor, launch, repository, thisRuntime } from "../support/children.ts";
import { bytesOf, plant, sumLine, treeOf, utf16le, zeros } from "../support/files.ts";
import {
  inDirectory,
  linux,
  list,
  modeOf,
  posixOnly,
  put,
  read,
  until,
  windows,
} from "../support/harness.ts";
import { assertFails, cli, DONE, quoted, shell } from "./cli_support.ts";

cli(
  "write and append stream standard input, with the library's options",
  async ({ run, at, dir }) => {
    assert.deepEqual(await run("write -p --mode 600 --mtime 2001-02-03T00:00Z a/f", "one\n"), DONE);
    assert.equal(fs.statSync(at("a", "f")).mtimeMs, Date.UTC(2001, 1, 3));
    assert.deepEqual(await run("append --backup a/f --lock-timeout 2s", "two\n"), DONE);
    assert.deepEqual(treeOf(dir), { a: null, "a/f": "one\ntwo\n", "a/f.bak": "one\n" });
    if (!windows) assert.equal(modeOf(at("a", "f")), 0o600);
    assert.deepEqual(await run("write --encoding utf-16 wide", "é"), DONE);
    assert.deepEqual(bytesOf(at("wide")), utf16le("\ufeffé"));
  },
);

cli("write is a sponge", async ({ dir, at }) => {
  const lines = Array.from({ length: 200_000 }, (_, i) => `${999_999 - i}\n`);
  put(at("big.txt"), lines.join(""));
  await shell("sort big.txt | intact write big.txt", dir).output();
  assert.equal(read(at("big.txt")), lines.reverse().join(""));
  assert.equal(await shell("intact write big.txt < .", dir).exited, 1);
  assert.equal(fs.statSync(at("big.txt")).size, 1_400_000);
}, posixOnly);

cli(
  "write commits a command's output only if that exits 0, and uses no shell",
  async ({ run, dir }) => {
    assert.deepEqual(await run(["write", "f", "--", "echo", "$HOME; *", "--help"]), DONE);
    const [failed, killed, missing] = await Promise.all([
      run(["write", "f", "--", "sh", "-c", "echo half; exit 42"]),
      run(["append", "f", "--", "sh", "-c", "echo half; kill -9 $$"]),
      run("write f -- no-such-program"),
    ]);
    assertFails(failed, 42, /"sh" ended with status 42/);
    assertFails(killed, 137, /unchanged/);
    assertFails(missing, 127, /no such program/);
    assertFails(await run("write f -- ./f"), 126, /not executable/);
    assert.deepEqual(treeOf(dir), { f: "$HOME; * --help\n" });
  },
  posixOnly,
);

cli(
  "--validate decides a write, and one that cannot run condemns nothing",
  async ({ run, dir }) => {
    const before = treeOf(plant(dir, { f: "new", "f.bak": "old" }));
    assertFails(await run("write --validate false f", "x"), 1, /validate refused/);
    assertFails(await run("recover --validate no-such-program f"), 127, /no such program/);
    assert.deepEqual(treeOf(dir), before);
  },
  posixOnly,
);

cli("leaves the old file and no staging file on Ctrl-C", async ({ begin, at, dir }) => {
  put(at("f"), "old");
  for (const args of [["write", "f"], ["append", "f", "--", "sleep", "100"]]) {
    const child = begin(args);
    try {
      child.stdin.write("half");
      await until(() => list(dir).length > 1);
      child.signal("SIGINT");
      assertFails([await child.exited, child.stdout, child.stderr], 130, /SIGINT/);
    } finally {
      await child.kill();
    }
    assert.deepEqual(treeOf(dir), { f: "old" });
  }
}, posixOnly);

cli("stops a running validator when it is told to stop", async ({ begin, at }) => {
  put(at("f"), "old");
  // It says what it heard, and its exit status of 1 must condemn nothing.
  const script = "#!/bin/sh\ntrap 'touch stopped; exit 1' TERM\ntouch began\n" +
    "for i in $(seq 400); do sleep 0.05; done\n";
  fs.chmodSync(put(at("check"), script), 0o755);
  for (const command of ["write", "recover"]) {
    const child = begin([command, "--validate", "./check", "f"]);
    try {
      child.stdin.end("new");
      await until(() => fs.existsSync(at("began")));
      child.signal("SIGTERM");
      assertFails([await child.exited, child.stdout, child.stderr], 143, /SIGTERM/);
    } finally {
      await child.kill();
    }
    for (const name of ["began", "stopped"]) fs.rmSync(at(name));
    assert.deepEqual([list(at()), read(at("f"))], [["check", "f"], "old"]);
  }
}, posixOnly);

inDirectory("intact starts no command after Ctrl-C", async ({ file }) => {
  const signal = AbortSignal.abort();
  const output = outputOf(["touch", file], signal);
  await assert.rejects(output.next(), (error) => error === signal.reason);
  await assert.rejects(validator("touch", signal)(file), { code: "EAGAIN", cause: signal.reason });
  assert.equal(fs.existsSync(file), false);
}, posixOnly);

cli("copy and move replace only when told to, and say so in flags", async ({ run, dir }) => {
  plant(dir, { a: "a", b: "b" });
  assertFails(await run("copy a b"), 1, /pass --overwrite to replace/);
  assertFails(await run("write -n b"), 1, /drop --no-overwrite to replace/);
  assert.deepEqual(await run("copy --verify --checksum a c"), DONE);
  assert.deepEqual(await run("move --overwrite -- a b"), DONE);
  assert.deepEqual(treeOf(dir), { b: "a", c: "a", "c.sha256": sumLine("a", "c") });
});

cli("link makes a link", async ({ run, dir }) => {
  assert.deepEqual(await run("link releases/1 current"), DONE);
  assert.deepEqual(treeOf(dir), { current: "-> releases/1" });
}, posixOnly);

cli("inspect and recover report, and --dry-run changes nothing", async ({ run, at, dir }) => {
  const before = treeOf(plant(dir, { f: zeros(8), "f.bak": "good", ok: "ok", lost: zeros(8) }));
  const [text, dry, hopeless] = await Promise.all(
    ["inspect ok f", "recover --dry-run f", "recover --json lost"].map((args) => run(args)),
  );
  assert.deepEqual(text, [3, `ok: ok\nf: zero-filled\n  backup ${at("f.bak")}: ok\n`, ""]);
  assert.deepEqual(dry, [0, `f: would be restored from ${at("f.bak")}\n`, ""]);
  assert.deepEqual([hopeless[0], JSON.parse(hopeless[1]).error.code], [3, "ECORRUPT"]);
  assert.deepEqual(treeOf(dir), before);
  assert.equal(JSON.parse((await run("recover --json f"))[1]).action, "restored");
  const [code, json] = await run("inspect --json f");
  assert.deepEqual([code, JSON.parse(json).state, read(at("f"))], [0, "ok", "good"]);
});

cli("sweep lists what it removes", async ({ run, at, dir }) => {
  const scratch = put(at(".intact-tmp-0123456789abcdef"), "");
  assert.deepEqual(await run("sweep --dry-run --older-than 0s ."), [0, `${scratch}\n`, ""]);
  assert.deepEqual(JSON.parse((await run("sweep --json --older-than 0 ."))[1]).swept, [scratch]);
  assert.deepEqual(list(dir), []);
});

cli("extended-path, --version and --help print what they should", async ({ run }) => {
  const [extended, version, help, own] = await Promise.all(
    ["extended-path --cwd C:\\a\\b ../c", "--version", "--help", "write -h"].map((args) =>
      run(args)
    ),
  );
  assert.deepEqual(extended, [0, "\\\\?\\C:\\a\\c\n", ""]);
  assert.equal(version[1], `${JSON.parse(read(`${repository}/deno.json`)).version}\n`);
  assert.match(help[1], /Examples:\n {2}sort big.txt[^]*Exit codes:/);
  assert.match(own[1], /--backup\[=N\][^]*Examples:/);
});

cli("refuses wrong usage with one line and code 2", async ({ run, dir }) => {
  await Promise.all([
    ["constructor", /no command "constructor"/],
    ["write --verify f", /no flag --verify/],
    ["write --backup 3 f", /Usage: intact write/],
    ["lock f -- ", /Usage: intact lock/],
    ["write --mode 9 f", /--mode needs OCTAL/],
    ["write --durability most f", /durability must be one of/],
    ["move --attributes most a b", /attributes must be one of/],
  ].map(async ([args, message]) => assertFails(await run(args), 2, message)));
  assert.deepEqual(list(dir), []);
});

cli("escapes control characters in names", async ({ run }) => {
  const name = "a\n\x1b[2J\x9b\u202e";
  const [report, json, error] = await Promise.all(
    [["inspect", name], ["inspect", "--json", name], ["copy", name, "b"]].map((args) => run(args)),
  );
  assert.equal(report[1], "a\\u000a\\u001b[2J\\u009b\\u202e: missing\n");
  assert.equal(JSON.parse(json[1]).path, name);
  for (const text of [json[1], error[2]]) assert.match(text, /^[ -~]*\n$/);
}, posixOnly);

cli("copy shows a progress bar on a terminal, and wipes it", async ({ at, dir }) => {
  const script = quoted(commandFor(thisRuntime, "progress.ts"));
  const shown = await launch(["script", "-qec", script, at("typescript")], { cwd: dir }).output();
  assert.match(shown, /\r\[#{12}-{12}\] 50% of 4\.0 MiB\r +\r$/);
  assert.equal(await launch(commandFor(thisRuntime, "progress.ts")).output(), "");
}, { skip: !linux || !process.env.PATH.split(":").some((dir) => fs.existsSync(`${dir}/script`)) });

cli("runs the examples of its manual page", async ({ dir, at }) => {
  // The first block says how to install it.
  const [, ...blocks] = read(`${repository}/docs/cli.md`).matchAll(/```sh\n([^]*?)```/g);
  const script = blocks.map(([, block]) => block).join("").replace(/\bintact /g, "run ");
  await shell(`set -e; run() { intact "$@"; }\n${script}`, dir).output();
  const expected = {
    "names.txt": "A\nB\n",
    "names.txt.bak": "a\nb\n",
    "count": "1\n",
    "current/index.html": "one\n",
    "public/index.html": "two\n",
    "settings.json": '{"volume": 3}\n',
  };
  for (const [name, content] of Object.entries(expected)) assert.equal(read(at(name)), content);
}, posixOnly);
