// Cuts the power under one writer: freezes it, and copies what has reached the device.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { commandFor, launch } from "../support/children.ts";
import { delay, read, until } from "../support/harness.ts";
import { run } from "../support/rig.ts";
import { LAST_VERSION } from "./versions.ts";

/** A thread in a system call, such as fsync, finishes it before it stops. */
function allStopped(pid) {
  try {
    return fs.readdirSync(`/proc/${pid}/task`).every((thread) => {
      const stat = read(`/proc/${pid}/task/${thread}/stat`);
      return stat[stat.lastIndexOf(")") + 2] === "T";
    });
  } catch (error) {
    // A thread that has just ended.
    if (error.code === "ENOENT" || error.code === "ESRCH") return false;
    throw error;
  }
}

/** The fields are in the kernel's Documentation/block/stat.rst. */
function activity(device) {
  const stat = read(`/sys/block/${device}/stat`).trim().split(/\s+/).map(Number);
  assert.ok(stat[4] > 0, `${device} does not count its writes, so no copy of it can be trusted`);
  return { idle: stat[8] === 0, changes: [stat[4], stat[6], stat[11], stat[13]].join() };
}

/** The kernel writes back by itself, and a copy made meanwhile is a state that never existed. */
async function copyAtRest(device, image, copy) {
  for (let retakes = 0; retakes < 100; retakes++) {
    await until(() => activity(device).idle, `${device} at rest`);
    const before = activity(device);
    await run("cp", "--sparse=always", image, copy);
    const after = activity(device);
    if (before.idle && after.idle && before.changes === after.changes) return retakes;
  }
  assert.fail(`${device} was written to during every copy`);
}

/** Another program's sync commits the journal, and with it renames whose data is still unwritten. */
function syncUnrelatedFile(mount) {
  const fd = fs.openSync(path.join(mount, "unrelated"), "w");
  try {
    fs.writeSync(fd, "unrelated");
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

/**
 * Runs `trial` in `dir`, on the mounted `image`, and leaves in `copy` what the disk held at the cut.
 * Returns the last version that was acknowledged by then, and how often the copy was retaken.
 */
export async function cutPower(trial, { mount, dir, image, copy }) {
  const { workload, runtime, form, midFlight } = trial;
  const device = path.basename((await run("findmnt", "-no", "SOURCE", mount)).trim());
  const args = [workload.name, form, dir, midFlight ? LAST_VERSION : trial.calls];
  const writer = launch(commandFor(runtime, "../power/writer.ts", args), {
    env: { NODE_COMPILE_CACHE: path.join(path.dirname(image), "cache") },
  });
  let retakes;
  try {
    await writer.said(`\n${trial.calls}\n`);
    if (midFlight) {
      await delay(trial.delay);
      writer.signal("SIGSTOP");
    }
    await until(() => {
      assert.ok(writer.running, `The writer ended before the cut:\n${writer.stderr}`);
      return allStopped(writer.pid);
    }, "a stopped writer");
    if (trial.unrelatedSync) syncUnrelatedFile(mount);
    retakes = await copyAtRest(device, image, copy);
  } finally {
    await writer.kill();
  }
  return { acknowledged: Number(writer.stdout.trim().split("\n").at(-1)), retakes };
}
