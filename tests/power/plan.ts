// Shares a fixed number of cuts among the workloads, so that adding one does not add time.

import { runtimes } from "../support/children.ts";
import { range } from "../support/harness.ts";
import { choices } from "../support/rig.ts";

/** Right after a resolved call comes first: that is the cut which shows a missing sync. */
const KINDS = [
  { midFlight: false, form: "async" },
  { midFlight: true, form: "Sync" },
  { midFlight: false, form: "Sync" },
  { midFlight: true, form: "async" },
];

/**
 * About `count` trials for one file system, and at least one of each kind for each workload. `turn`
 * shifts the runtimes, so that over three file systems each kind meets all of them.
 */
export function plan(workloads, count, turn) {
  const rounds = Math.max(KINDS.length, Math.floor(count / workloads.length));
  return workloads.flatMap((workload, index) => {
    const random = choices(`${workload.name} ${turn}`);
    return range(rounds).map((round) => {
      const kind = KINDS[round % KINDS.length];
      return {
        workload,
        ...kind,
        runtime: runtimes[(round + index + turn) % runtimes.length],
        // The calls that resolve before the cut, or before the `delay` to a cut in mid-flight.
        calls: 1 + random(7),
        delay: random(25),
        // Never right after a call, where it would make up for a sync that the call left out.
        unrelatedSync: kind.midFlight && random(2) === 0,
      };
    });
  });
}
