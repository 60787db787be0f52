// Writers are killed at random moments, under a reader that never pauses for them.

import assert from "node:assert/strict";
import fs from "node:fs";
import { setImmediate } from "node:timers/promises";
import { LAST_VERSION } from "../power/versions.ts";
import { workloads } from "../power/workloads.ts";
import { start, thisRuntime } from "../support/children.ts";
import { both } from "../support/harness.ts";
import { choices, withTmpfs } from "../support/rig.ts";
import { formOf } from "./calls.ts";

/** For each form, shared among the workloads. One that needs recovery promises a reader less. */
const KILLS = 30;
const atomic = workloads.filter((workload) => !workload.recover);

async function killUnderReader(workload, api, dir, random) {
  const args = [workload.name, formOf(api), dir, LAST_VERSION];
  const writer = start(thisRuntime, "../power/writer.ts", args);
  let seen = 0;
  const look = async () => {
    const found = await workload.read(dir);
    assert.ok(found >= seen, `version ${found} came after ${seen}`);
    seen = found;
  };
  try {
    await writer.said("0\n");
    for (const goal = 1 + random(20); seen < goal; await setImmediate()) {
      assert.ok(writer.running, writer.stderr);
      await look();
    }
    for (const end = performance.now() + random(20_000) / 1000; performance.now() < end;) {
      await look();
    }
    writer.signal("SIGKILL");
    for (; writer.running; await setImmediate()) await look();
  } finally {
    await writer.kill();
  }
  assert.equal(await writer.exited, "SIGKILL", writer.stderr);
  await look();
  const acknowledged = Number(writer.stdout.trim().split("\n").at(-1));
  assert.ok([0, 1].includes(seen - acknowledged), `found ${seen} after ${acknowledged} resolved`);
  await workload.step(api, dir, seen + 1);
  assert.equal(await workload.read(dir), seen + 1);
}

for (const workload of atomic) {
  both(
    `${workload.name}: a reader sees only whole versions while writers are killed`,
    async ({ api }) => {
      const random = choices(`${workload.name} ${formOf(api)} ${thisRuntime}`);
      // In memory, or nearly every kill would land in a sync.
      await withTmpfs("size=256m", async (mount) => {
        for (let kill = 0; kill < Math.max(1, Math.floor(KILLS / atomic.length)); kill++) {
          fs.mkdirSync(`${mount}/${kill}`);
          await killUnderReader(workload, api, `${mount}/${kill}`, random);
        }
      });
    },
  );
}
