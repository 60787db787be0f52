// tempFile(), tempDir() and waitUntilSettled().

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { waitUntilSettled } from "../../mod.ts";
import { Machine } from "../sim/machine.ts";
import { setUp } from "../sim/explore.ts";
import { start, thisRuntime } from "../support/children.ts";
import { plant } from "../support/files.ts";
import {
  apiOf,
  both,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  read,
  windows,
} from "../support/harness.ts";

for (const [name, mode] of [["tempFile", 0o600], ["tempDir", 0o700]]) {
  both(`${name}() is private, and goes on disposal unless kept`, async ({ api, dir }) => {
    const dispose = (temp) => temp[api.sync ? Symbol.dispose : Symbol.asyncDispose]();
    const kept = await api[name]({ dir, prefix: "a-", suffix: ".txt" });
    const gone = await api[name]();
    assert.match(path.basename(kept.path), /^a-[0-9a-f]{16}\.txt$/);
    if (!windows) assert.deepEqual([kept.path, gone.path].map(modeOf), [mode, mode]);
    assert.equal(kept.keep(), kept.path);
    for (const temp of [kept, gone, gone]) await dispose(temp);
    assert.deepEqual(await api.sweep(dir, { olderThan: 0 }), []);
    assert.deepEqual([kept.path, gone.path].map((each) => fs.existsSync(each)), [true, false]);
    await assert.rejects(api[name]({ dir, prefix: "../" }), TypeError);
    await assert.rejects(api[name]({ dir: `${dir}/none` }), { code: "ENOENT" });
  });
}

both("tempDir() removes what is in it, and follows no link", async ({ api, dir }) => {
  const temp = await api.tempDir({ dir: plant(dir, { mine: "x" }) });
  plant(temp.path, { "a/b/c": "", up: "-> .." });
  temp[Symbol.dispose]();
  assert.deepEqual(list(dir), ["mine"]);
}, posixOnly);

both("waitUntilSettled() outlasts a slow writer", async ({ api, file }) => {
  const writer = start(thisRuntime, "trickle.ts", [file]);
  await api.waitUntilSettled(file, { quiet: 1500 });
  assert.equal(read(file), "0123456789");
  await writer.output();
});

test("waitUntilSettled() ends on its timeout while a writer goes on", async () => {
  const disk = await setUp({ before: { "/d/f": "" } });
  const machine = new Machine(disk);
  machine.beforeEvent = () => disk.update(disk.walk("/d/f").node, { mtime: disk.now });
  const started = disk.now;
  const waiting = apiOf(false, machine.spawn().fs).waitUntilSettled("/d/f", { timeout: 9000 });
  await assert.rejects(machine.finish(waiting), { code: "ETIMEDOUT", message: /not kept still/ });
  assert.equal(Math.round(disk.now - started), 9000);
});

inDirectory(
  "waitUntilSettled() ends on its signal, and for a file that never comes",
  async ({ file }) => {
    const signal = AbortSignal.timeout(20);
    await assert.rejects(waitUntilSettled(file, { signal }), { name: "TimeoutError" });
    await assert.rejects(waitUntilSettled(file, { timeout: 20 }), {
      code: "ETIMEDOUT",
      message: /exist/,
    });
  },
);
