// Has one process carry out many runs, each on a fresh disk that remembers what it was given.

import fs from "node:fs";
import { commandFor, launch } from "../support/children.ts";

/** A run takes less than a second, and a recorder that hangs must not hang the rig. */
const PATIENCE = 120_000;

async function recordOne(recorder, run, disk, mount) {
  const { workload: { name }, form, quietCalls, calls, seed } = run;
  const { historyFile } = disk;
  const order = { name, form, quietCalls, calls, seed, mount, historyFile };
  const timer = setTimeout(() => recorder.signal("SIGKILL"), PATIENCE);
  try {
    recorder.stdin.write(`${JSON.stringify(order)}\n`);
    await recorder.said(` done ${seed}\n`);
  } catch (error) {
    throw new Error(`${name} (${form}, ${run.runtime}) failed with the power on. ${error.message}`);
  } finally {
    clearTimeout(timer);
  }
  const resolved = JSON.parse(recorder.stdout.trim().split("\n").at(-1).split(" ")[0]);
  return { run, disk, resolved, history: fs.readFileSync(historyFile, "latin1") };
}

/**
 * Records `runs`, which are all for one runtime, on copies of the disk `empty`, and gives `body` the
 * recordings. Their writer is dead by then, as after a reboot, so its locks can be taken over.
 */
export async function withRecordings(runs, { empty, mount, signal }, body) {
  const recorder = launch(commandFor(runs[0].runtime, "../power/recorder.ts"));
  const recordings = [];
  async function recordTheRest() {
    const run = runs[recordings.length];
    if (!run) {
      await recorder.kill();
      return await body(recordings);
    }
    signal.throwIfAborted();
    // Nothing is ever written to `empty`, so the seed only gives the copy a name.
    return await empty.withCut({ moment: 0, seed: recordings.length }, async (disk) => {
      recordings.push(await disk.withMount(() => recordOne(recorder, run, disk, mount), mount));
      return await recordTheRest();
    });
  }
  try {
    return await recordTheRest();
  } finally {
    await recorder.kill();
  }
}
