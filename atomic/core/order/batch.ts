// Lets like calls that queue up on one file share one turn.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import type { WriteJob } from "../change/write.ts";
import { type Burst, type Call, openBurst, startBurst } from "./burst.ts";
import { explained, inTurn, perform, takeTurn } from "./job.ts";
import { areAlike, canMerge, type Merge, type Outcomes } from "./merges.ts";
import { entriesOf } from "./places.ts";
import type { Entry, Turn } from "./queue.ts";

/** Calls that wait for one turn. */
interface Batch {
  calls: Call[];
  entries: Entry[];
  turn: Turn;
}

/** The latest batch for each spelling of a path. */
const batchesOf = perThread(() => new Map<string, Batch>());

/** Gives each call its own outcome, or all of them one failure. */
function answer(calls: Call[], outcomes: Outcomes | undefined, failure?: Outcomes[number]): void {
  for (let i = 0; i < calls.length; i++) {
    const { job, resolve, reject } = calls[i]!;
    const outcome = failure ?? outcomes?.[i];
    if (outcome) reject(explained(job, outcome.error));
    else resolve();
  }
}

function* merged(calls: Call[], merge: Merge): Steps<Outcomes> {
  const all = yield* merge(calls[0]!.job, calls.map(({ job }) => job.source));
  // Thrown, so that the queue learns that this was a timeout and no progress.
  if (failed(all[0]?.error, "ELOCKED") && all.every((each) => each === all[0])) throw all[0]?.error;
  return all;
}

function startBatch({ calls, merge }: Burst, entries: Entry[]): void {
  const lead = calls[0]!.job;
  const { io, path } = lead.request;
  const batches = batchesOf(io.fs);
  const batch = { calls, entries, turn: takeTurn(lead, entries) };
  batches.set(path.spelt, batch);
  const end = (outcomes: Outcomes | void, failure?: Outcomes[number]): void => {
    if (batches.get(path.spelt) === batch) batches.delete(path.spelt);
    answer(calls, outcomes ?? undefined, failure);
  };
  inTurn<Outcomes | void>(
    batch.turn,
    io,
    () => calls.length === 1 ? lead.steps() : merged(calls, merge),
  ).then(end, (error: unknown) => end(undefined, { error }));
}

function sameLanes(a: Entry[], b: Entry[]): boolean {
  return a.length === b.length && a.every(({ key }, i) => key === b[i]!.key);
}

/** Adds the calls to the batch that waits last in their lanes, or to a new one. Never throws. */
function enqueue(burst: Burst): void {
  const { calls, merge } = burst;
  const lead = calls[0]!.job;
  try {
    const entries = entriesOf(lead.request, lead.places);
    const batch = batchesOf(lead.request.io.fs).get(lead.request.path.spelt);
    const joins = batch && sameLanes(batch.entries, entries) &&
      areAlike(batch.calls[0]!.job, lead, merge) && batch.turn.share();
    if (!joins) return startBatch(burst, entries);
    for (const call of calls) batch.calls.push(call);
  } catch (error) {
    answer(calls, undefined, { error });
  }
}

export function performMerged(job: WriteJob, merge: Merge): Promise<void> {
  if (!canMerge(job)) return perform(job);
  return new Promise((resolve, reject) => {
    const { fs } = job.request.io;
    const call = { job, resolve, reject };
    const burst = openBurst(fs);
    if (burst && areAlike(burst.calls[0]!.job, job, merge)) burst.calls.push(call);
    else startBurst(fs, { calls: [call], merge, enqueue });
  });
}
