// writer.ts WORKLOAD FORM DIR LAST: writes versions 0 to LAST, and prints the number of each once
// its call has resolved. Then it stops itself. This is the writer that tests/mounts/ kills.

import { execFileSync } from "node:child_process";
import process from "node:process";
import { acknowledge } from "../support/acknowledge.ts";
import { apiOf } from "../support/harness.ts";
import { comparisons } from "./comparisons.ts";
import { workloads } from "./workloads.ts";

const [name, form, dir, last] = process.argv.slice(2);
const { step } = [...workloads, ...comparisons].find((each) => each.name === name);
const api = apiOf(form === "Sync");

await step(api, dir, 0);
// Every contender starts from a version that is certainly on disk.
execFileSync("sync", ["--file-system", dir]);
acknowledge("0\n");
for (let version = 1; version <= Number(last); version++) {
  await step(api, dir, version);
  acknowledge(`${version}\n`);
}
// At once, so that a sync which the call did not wait for gets no time to start.
process.kill(process.pid, "SIGSTOP");
