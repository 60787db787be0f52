// Chooses where in a recorded run the power goes.

import { range } from "../support/harness.ts";
import { choices } from "../support/rig.ts";

/**
 * A moment after `start`, up to `end`. Every stretch between flushes has the same chance, or most
 * cuts would fall among the blocks of a large file. Half come just before the flush would have
 * ended, when the cache holds most.
 */
function momentWithin(history, start, end, random) {
  const stretches = [...history.slice(start, end).matchAll(/w+/g)];
  if (stretches.length === 0) return end;
  const { index, 0: { length } } = stretches[random(stretches.length)];
  return start + index + (random(2) === 0 ? length : 1 + random(length));
}

/** The cuts of one recording. Each has the last version that was `acknowledged` before it. */
export function cutsOf({ run, resolved, history }) {
  const random = choices(`cuts ${run.seed}`);
  // Never after a disturbed call, where the unrelated sync would make up for one that it left out.
  const uncut = range(run.quietCalls).map((i) => i + 1);
  return range(run.cuts).map((i) => {
    const seed = random(2 ** 32);
    if (i % 2 === 0) {
      const [version] = uncut.splice(random(uncut.length), 1);
      return { midFlight: false, acknowledged: version, moment: resolved[version], seed };
    }
    const disturbed = i % 4 === 1;
    const acknowledged = disturbed
      ? run.quietCalls + random(run.calls - run.quietCalls)
      : random(run.quietCalls);
    const moment = momentWithin(
      history,
      resolved[acknowledged],
      resolved[acknowledged + 1],
      random,
    );
    return { midFlight: true, acknowledged, moment, seed };
  });
}
