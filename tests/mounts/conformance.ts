// Runs the conformance suite on the file systems of file_systems.ts.

import fs from "node:fs";
import { withClients } from "../conformance/suite.ts";
import { judge } from "../conformance/table.ts";
import { commandFor, runtimes } from "../support/children.ts";
import { run, withScratch } from "../support/rig.ts";
import { FILE_SYSTEMS } from "./file_systems.ts";

/** They mostly wait for a lock to go stale. */
const AT_ONCE = 3;

async function conformOn(name) {
  const commands = Object.fromEntries(
    runtimes.map((runtime) => [runtime, commandFor(runtime, "../conformance/agent.ts")]),
  );
  const outcomes = await withScratch((dir) => {
    const make = (name) => (fs.mkdirSync(`${dir}/${name}`, { recursive: true }), `${dir}/${name}`);
    return FILE_SYSTEMS[name](
      { dir, make, run },
      (roots) => withClients(commands, (check) => check(roots)),
    );
  });
  return judge(name, outcomes);
}

/** Returns the counts of each. */
export async function conform(names) {
  const left = [...names];
  const results = [];
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (let name; (name = left.shift());) {
      results.push(
        await conformOn(name).catch((error) => {
          console.log(`FAILED: the rig broke on ${name}: ${error.stack}`);
          return { passed: 0, failed: 1 };
        }),
      );
    }
  }));
  return results;
}
