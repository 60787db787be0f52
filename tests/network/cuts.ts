// Power cuts in the guest, for the file systems that only its kernel has. A cut is a copy of what has
// reached the device when a call has resolved. It is mounted as it is, with no repair.

import assert from "node:assert/strict";
import fs from "node:fs";
import { shareOf } from "../conformance/suite.ts";
import { content, versionIn } from "../power/versions.ts";
import { read } from "../support/harness.ts";
import { run, withMount, withScratch } from "../support/rig.ts";

/** The cut leaves a lock whose holder seems alive. */
const LOCK = { lock: { stale: 100 } };
const VERSIONS = [1, 2];

const writing = (options) => ({
  step: (client, file, n) => client.call("writeAtomic", file, content(n), { ...LOCK, ...options }),
  read: versionIn,
});

const WORKLOADS = {
  "a write": writing({ lock: false }),
  "an update": {
    step: (client, file) => client.count(file, { default: -1, ...LOCK }),
    read: (file) => Number(read(file)),
  },
  "a write with a backup and a checksum": {
    ...writing({ backup: true, checksum: true }),
    read: (file) => Math.min(versionIn(file), versionIn(`${file}.bak`) + 1),
  },
  "a swap": writing({ strategy: "swap" }),
  "a write in place": writing({ strategy: "in-place" }),
  "a move": {
    step(client, file, n) {
      fs.writeFileSync(`${file}.in`, content(n));
      return client.call("moveAtomic", `${file}.in`, file, { overwrite: true, ...LOCK });
    },
    read: versionIn,
  },
  "a transaction": {
    step: (client, file) => client.transfer(`${file}.journal`, `${file}.from`, file, LOCK),
    read: (file) => Math.min(Number(read(file)), -Number(read(`${file}.from`))) - 1,
  },
  // The rig is blind unless this loses.
  "the control": { ...writing({ durability: "none", lock: false }), mustLose: true },
};

const mounted = (type, image, point, body) =>
  withMount(["mount", "-m", "-t", type, "-o", "loop", image], point, body);

/** Returns what is wrong after the cut, if anything is. */
async function cut(type, dir, client, { step, read }, n) {
  await run("cp", "--sparse=always", `${dir}/disk`, `${dir}/copy`);
  return await mounted(type, `${dir}/copy`, `${dir}/after`, async (point) => {
    try {
      assert.equal(read(`${point}/file`), n);
      await step(client, `${point}/file`, n + 1);
      assert.equal(read(`${point}/file`), n + 1);
    } catch (error) {
      return error.message;
    }
  });
}

export function cutPower(type, clients, short) {
  const workloads = Object.entries(WORKLOADS)
    .map(([name, workload]) => ({ name: `a cut after ${name}`, workload }));
  return withScratch(async (dir) => {
    const outcomes = [];
    await run("truncate", "-s", "8M", `${dir}/empty`);
    await run(`mkfs.${type}`, `${dir}/empty`);
    for (const [turn, [runtime, client]] of Object.entries(clients).entries()) {
      for (const { name, workload } of shareOf(workloads, turn, short)) {
        fs.copyFileSync(`${dir}/empty`, `${dir}/disk`);
        await mounted(type, `${dir}/disk`, `${dir}/live`, async (point) => {
          await workload.step(client, `${point}/file`, 0);
          await run("sync", "--file-system", point);
          for (const n of VERSIONS) {
            await workload.step(client, `${point}/file`, n);
            const found = await cut(type, dir, client, workload, n);
            const problem = workload.mustLose ? !found && "it lost nothing" : found;
            const check = `${name} (${runtime})`;
            outcomes.push({ promise: "Power cut", check, result: problem ? "no" : "yes", problem });
          }
        });
      }
    }
    return outcomes;
  });
}
