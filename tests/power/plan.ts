// Shares a number of cuts among the workloads. A run is a series of calls on a fresh disk, and
// yields several cuts.

import { runtimes } from "../support/children.ts";
import { range } from "../support/harness.ts";
import { choices } from "../support/rig.ts";

const FORMS = ["async", "Sync"];
/** Enough for one cut right after a call, one in a disturbed call, and the same with a quiet one. */
const FEWEST_CUTS = 4;
const MOST_CUTS = 12;
/** The runs that one process records. All of them are in memory until it has ended. */
const BATCH = 16;

/**
 * Runs with `count` cuts for one file system, or more if each workload would not get every kind in
 * both forms. `turn` shifts the runtimes, so that over three file systems each form meets them all.
 */
export function plan(workloads, count, turn) {
  const pairs = Math.ceil(count / (MOST_CUTS * FORMS.length * workloads.length));
  const total = pairs * FORMS.length * workloads.length;
  return workloads.flatMap((workload, index) => {
    const random = choices(`${workload.name} ${turn}`);
    return range(pairs * FORMS.length).map((round) => {
      const share = Math.floor((count + round * workloads.length + index) / total);
      const cuts = Math.max(FEWEST_CUTS, share);
      // Half of the cuts come right after a quiet call, each after another.
      const quietCalls = Math.ceil(cuts / 2) + random(5);
      return {
        workload,
        form: FORMS[round % FORMS.length],
        runtime: runtimes[(round + index + turn) % runtimes.length],
        cuts,
        quietCalls,
        // The calls after the quiet ones are disturbed by syncs of an unrelated file.
        calls: quietCalls + Math.ceil(cuts / 4),
        seed: random(2 ** 32),
      };
    });
  });
}

/** Groups `runs` into lists for one process each. */
export function batches(runs) {
  return runtimes.flatMap((runtime) => {
    const own = runs.filter((run) => run.runtime === runtime);
    return range(Math.ceil(own.length / BATCH)).map((i) => own.slice(i * BATCH, (i + 1) * BATCH));
  });
}
