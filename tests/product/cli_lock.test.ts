// `intact lock`, as a real process of this runtime.

import assert from "node:assert/strict";
import fs from "node:fs";
import { lock } from "../../mod.ts";
import { delay, list, posixOnly, put, until } from "../support/harness.ts";
import { assertFails, cli, script } from "./cli_support.ts";

/** It also ends with the test's directory, so that a failed test leaves nothing running. */
const LOOP = 'echo ready; while [ -d "$PWD" ] && [ ! -e go ]; do sleep 0.05; done';
const assertHeld = (path) => assert.rejects(lock(path, { timeout: 0 }), { code: "ELOCKED" });

async function holding(begin, code, ...flags) {
  // The shell would report each child that a signal ends.
  const child = begin(["lock", ...flags, "f", "--", "sh", "-c", `exec 2>/dev/null; ${code}`]);
  await child.said("ready");
  return child;
}

cli("lock passes on the command's input, output and status", async ({ run, dir }) => {
  const echo = script(dir, "process.stdin.pipe(process.stdout); process.exitCode = 42;");
  const result = await run(["lock", "--json", "f", "--", ...echo], "typed\n");
  assert.deepEqual(result, [42, 'typed\n{"path":"f","status":42}\n', ""]);
  assertFails(await run("lock f -- no-such-program"), 127, /no such program/);
  assertFails(await run(["lock", "missing/f", "--", ...echo]), 1, /; create it\n/);
  assert.deepEqual(list(dir), ["script.mjs"]);
});

cli("lock does not run the command while another holds the lock", async ({ run, at, dir }) => {
  const held = await lock(at("f"));
  const [code, json] = await run([
    "lock",
    "--json",
    "--lock-timeout=0",
    "f",
    "--",
    ...script(dir, "console.log('ran')"),
  ])
    .finally(() => held.release());
  assert.deepEqual([code, JSON.parse(json).error.code], [1, "ELOCKED"]);
});

cli("lock is kept after a signal until the command's children end", async ({ begin, at, dir }) => {
  // The outer shell dies at once, and the inner one takes its time.
  const child = await holding(begin, `sh -c 'trap "touch heard" TERM; ${LOOP}'; touch next`);
  child.signal("SIGHUP");
  await until(() => fs.existsSync(at("heard")));
  await delay(200);
  await assertHeld(at("f"));
  put(at("go"), "");
  assert.equal(await child.exited, 129);
  assert.deepEqual(list(dir), ["go", "heard"]);
}, posixOnly);

cli("lock kills the command on a second signal, and cleans up", async ({ begin, at, dir }) => {
  const child = await holding(begin, `trap "touch heard" TERM; ${LOOP}; touch finished`);
  child.signal("SIGINT");
  await until(() => fs.existsSync(at("heard")));
  // Any sooner, it would be taken for an echo of the first.
  await delay(300);
  await assertHeld(at("f"));
  child.signal("SIGINT");
  assert.equal(await child.exited, 130);
  assert.deepEqual(list(dir), ["heard"]);
}, posixOnly);

cli("lock stops even a stubborn command when the lock is lost", async ({ begin, at, dir }) => {
  const code = `trap "" TERM; ${LOOP}; touch finished`;
  const child = await holding(begin, code, "--json", "--lock-stale=200");
  child.signal("SIGSTOP");
  const held = await lock(at("f"), { stale: 200 }).finally(() => child.signal("SIGCONT"));
  assert.equal(await child.exited, 4);
  await assertHeld(at("f"));
  await held.release();
  assert.equal(JSON.parse(child.stdout.replace("ready", "")).error.code, "ELOCKLOST");
  assert.deepEqual(list(dir), []);
}, posixOnly);
