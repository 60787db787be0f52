// Runs one workload after another, as the lines of its input ask. For each it prints a line with
// the moment in the disk's history at which each version's call had resolved.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { currentFileSystem } from "../../runtime/current.ts";
import { acknowledge } from "../support/acknowledge.ts";
import { apiOf, hooked } from "../support/harness.ts";
import { seeded } from "../support/random.ts";
import { comparisons } from "./comparisons.ts";
import { workloads } from "./workloads.ts";

/** The share of a disturbed call's steps that an unrelated sync comes before. */
const DISTURBED_STEPS = 0.1;

/** Another program's sync commits the journal, and with it renames whose data is still unwritten. */
function syncUnrelatedFile(mount) {
  const fd = fs.openSync(`${mount}/unrelated`, "w");
  try {
    fs.writeSync(fd, "unrelated");
    fs.fsyncSync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

async function record({ name, form, quietCalls, calls, seed, mount, historyFile }) {
  const { step, lacks } = [...workloads, ...comparisons].find((each) => each.name === name);
  const random = seeded(seed);
  const system = currentFileSystem();
  const base = { ...system, offers: (feature) => feature !== lacks && system.offers(feature) };
  const quiet = apiOf(form === "Sync", base);
  const disturbed = quiet.on(hooked({
    any(real, args) {
      if (random() < DISTURBED_STEPS) syncUnrelatedFile(mount);
      return real(...args);
    },
  }, base));
  const now = () => fs.statSync(historyFile).size;
  const dir = `${mount}/work`;

  fs.mkdirSync(dir);
  await step(quiet, dir, 0);
  // Every contender starts from a version that is certainly on disk.
  execFileSync("sync", ["--file-system", dir]);
  const resolved = [now()];
  for (let version = 1; version <= calls; version++) {
    // The steps of other packages cannot be hooked, so this is the only sync that they meet.
    if (version > quietCalls) syncUnrelatedFile(mount);
    await step(version > quietCalls ? disturbed : quiet, dir, version);
    // At once, so that a sync which the call did not wait for gets no time to finish.
    resolved.push(now());
  }
  return resolved;
}

for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  acknowledge(`${JSON.stringify(await record(order))} done ${order.seed}\n`);
}
