// `intact update`, as a real process of this runtime.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { bytesOf, plant, sumLine, treeOf } from "../support/files.ts";
import { posixOnly, put, range, read, until } from "../support/harness.ts";
import { assertFails, cli, DONE, script } from "./cli_support.ts";

cli("update loses none of six updates at once, from a missing file on", async ({ run, dir }) => {
  const args = "update --json -p --default 10 a/count -- sh -c".split(" ");
  const all = await Promise.all(
    range(6).map(() => run([...args, "read n; sleep 0.05; echo $((n+1))"])),
  );
  assert.deepEqual(treeOf(dir), { a: null, "a/count": "16\n" });
  assert.equal(all.filter(([, json]) => JSON.parse(json).created).length, 1);
}, posixOnly);

cli("update passes on any bytes, and more than a pipe holds", async ({ run, at, dir }) => {
  const bytes = randomBytes(1 << 20);
  put(at("f"), bytes);
  const invert = "for await (const c of process.stdin) process.stdout.write(c.map((b) => ~b));";
  assert.deepEqual(await run(["update", "--backup", "f", "--", ...script(dir, invert)]), DONE);
  assert.ok(bytesOf(at("f")).equals(bytes.map((byte) => ~byte)));
  assert.ok(bytesOf(at("f.bak")).equals(bytes));
});

cli("update copes with a command that does not read its input", async ({ run, at, dir }) => {
  put(at("f"), "x".repeat(4 << 20));
  assert.deepEqual(await run(["update", "f", "--", ...script(dir, "console.log('new')")]), DONE);
  assert.equal(read(at("f")), "new\n");
});

cli("update gives the command the file, never its own input", async ({ run, dir }) => {
  plant(dir, { f: "old" });
  const all = [run("update f -- cat /dev/stdin", "typed"), run("update new -- cat", "typed")];
  assert.deepEqual(await Promise.all(all), [DONE, DONE]);
  assert.deepEqual(treeOf(dir), { f: "old", new: "" });
}, posixOnly);

cli("update changes nothing if the command fails or the file is damaged", async ({ run, dir }) => {
  const before = treeOf(plant(dir, { f: "old", g: "rot", "g.sha256": sumLine("good", "g") }));
  const [failed, missing, damaged, bare] = await Promise.all([
    run(["update", "--json", "f", "--", "sh", "-c", "echo half; exit 2"]),
    run("update -p a/new -- no-such-program"),
    run("update --checksum g -- touch ran"),
    run("update f"),
  ]);
  assert.deepEqual([failed[0], JSON.parse(failed[1]).error.status], [2, 2]);
  assertFails(missing, 127, /no such program/);
  assertFails(damaged, 3, /run intact recover with --checksum/);
  assertFails(bare, 2, /FILE -- COMMAND/);
  assert.deepEqual(treeOf(dir), before);
}, posixOnly);

cli("update keeps a file that changed while the command ran", async ({ run, at, dir }) => {
  put(at("f"), "old");
  const edit = script(dir, 'import fs from "node:fs"; fs.appendFileSync("f", " and more");');
  assertFails(await run(["update", "f", "--", ...edit]), 1, /changed while.*use intact lock/);
  assert.equal(read(at("f")), "old and more");
});

cli("update takes a default that is empty or starts with a dash", async ({ run, at, dir }) => {
  const echo = ["--", ...script(dir, "process.stdin.pipe(process.stdout);")];
  assert.deepEqual(await run(["update", "--default=", "a", ...echo]), DONE);
  assert.deepEqual(await run(["update", "--default=-1", "b", ...echo]), DONE);
  assert.deepEqual([read(at("a")), read(at("b"))], ["", "-1"]);
  assertFails(await run(["update", "--default", "-1", "c", ...echo]), 2, /write --default=-1/);
});

cli("update stops the command and keeps the file on a signal", async ({ begin, at, dir }) => {
  put(at("f"), "old");
  const child = begin(["update", "f", "--", "sh", "-c", "echo half; touch began; exec sleep 100"]);
  await until(() => fs.existsSync(at("began")));
  child.signal("SIGTERM");
  assertFails([await child.exited, child.stdout, child.stderr], 143, /SIGTERM/);
  assert.deepEqual(treeOf(dir), { began: "", f: "old" });
}, posixOnly);
