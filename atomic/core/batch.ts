// Lets like calls that queue up on one file share one commit.

import type { Steps } from "../../runtime/drivers.ts";
import { failed } from "../../runtime/failure.ts";
import { perThread } from "../../runtime/per_thread.ts";
import { explained, inTurn, type Job, perform, takeTurn } from "./job.ts";
import type { Turn } from "./queue.ts";
import type { Settings } from "./settings.ts";
import { giveBack } from "./snapshots.ts";
import type { Piece, Source } from "./source.ts";

export interface WriteJob extends Job<void> {
  source: Source;
  /** Does the same with other data. */
  stepsFor(source: Source): Steps;
}

/** What each call threw, or `undefined` where it succeeded. */
type Outcomes = ({ error: unknown } | undefined)[];

/** Carries out several calls at once, with the first one's options. */
export type Merge = (lead: WriteJob, sources: Source[]) => Steps<Outcomes>;

interface Batch {
  lead: WriteJob;
  turn: Turn;
  sources: Source[];
  outcomes: Promise<Outcomes>;
}

const batchesOf = perThread(() => new Map<string, Batch>());

function* outcomeOf(steps: Steps): Steps<Outcomes[number]> {
  try {
    yield* steps;
    return undefined;
  } catch (error) {
    return { error };
  }
}

/** Only the last write needs to happen. If it fails, the one before it runs after all, and so on. */
export function* lastWins(lead: WriteJob, sources: Source[]): Steps<Outcomes> {
  const outcomes: Outcomes = sources.map(() => undefined);
  for (let i = sources.length - 1; i >= 0; i--) {
    const outcome = outcomes[i] = yield* outcomeOf(lead.stepsFor(sources[i]!));
    if (!outcome) break;
    // Once later content is in place, earlier content must not follow it.
    const { error } = outcome;
    if (failed(error) && (error.committed || error.code === "ELOCKED")) {
      return outcomes.fill(outcome, 0, i);
    }
  }
  return outcomes;
}

/** One copy serves all the appends. If together they do not fit, each gets its own chance. */
export function* allInOne(lead: WriteJob, sources: Source[]): Steps<Outcomes> {
  const pieces = sources.flatMap((source) => source.kind === "memory" ? source.pieces : []);
  const sizes = sources.flatMap((source) => source.kind === "memory" ? source.sizes : []);
  const outcome = yield* outcomeOf(lead.stepsFor({ kind: "memory", pieces, sizes }));
  const error = outcome?.error;
  const ownFault = !failed(error) ||
    (failed(error, "ENOSPC", "EDQUOT", "EFBIG", "EILSEQ") && !error.committed);
  if (!outcome || !ownFault || sources.length === 1) return sources.map(() => outcome);
  const outcomes: Outcomes = [];
  for (const source of sources) outcomes.push(yield* outcomeOf(lead.stepsFor(source)));
  return outcomes;
}

function wellFormed(piece: Piece): boolean {
  return typeof piece !== "string" || piece.isWellFormed();
}

/** Whether a call may be carried out together with others, or must really run. */
function canMerge({ request: { io, settings }, source }: WriteJob): boolean {
  if (source.kind !== "memory" || !source.pieces.every(wellFormed)) return false;
  if (settings.validate || settings.onProgress || !settings.overwrite || io.signal) return false;
  // Each write has a backup to make, and its own text that may not fit the encoding.
  return settings.backups === 0 && settings.encodings.length === 0;
}

/** Whether one call can stand in for the other. */
function areAlike(one: WriteJob, other: WriteJob): boolean {
  const [a, b] = [one.request, other.request];
  if (one.verb !== other.verb || a.io.retryTimeout !== b.io.retryTimeout) return false;
  if (a.settings.held !== b.settings.held) return false;
  if (a.settings.stagingDir?.spelt !== b.settings.stagingDir?.spelt) return false;
  for (const key in a.settings) {
    const [x, y] = [a.settings[key as keyof Settings], b.settings[key as keyof Settings]];
    if (x === y || key === "stagingDir" || key === "encodings") continue;
    if (JSON.stringify(x) !== JSON.stringify(y)) return false;
  }
  return true;
}

async function performInBatch(job: WriteJob, merge: Merge): Promise<void> {
  const { io, path } = job.request;
  if (!canMerge(job)) return await perform(job);
  const batches = batchesOf(io.fs);
  let batch = batches.get(path.spelt);
  if (!batch || batch.turn.started || !batch.turn.isLast || !areAlike(batch.lead, job)) {
    const turn = takeTurn(job);
    const sources: Source[] = [];
    const outcomes = inTurn(turn, io, function* () {
      const all = yield* merge(job, sources);
      // Thrown, so that the queue learns that this was a timeout and no progress.
      if (failed(all[0]?.error, "ELOCKED") && all.every((each) => each === all[0])) {
        throw all[0]?.error;
      }
      return all;
    }).catch((error: unknown) => sources.map(() => ({ error })));
    batches.set(path.spelt, batch = { lead: job, turn, sources, outcomes });
  }
  const index = batch.sources.push(job.source) - 1;
  const outcome = (await batch.outcomes)[index];
  if (batches.get(path.spelt) === batch) batches.delete(path.spelt);
  if (outcome) throw explained(job, outcome.error);
}

export async function performMerged(job: WriteJob, merge: Merge): Promise<void> {
  try {
    await performInBatch(job, merge);
  } finally {
    const pieces = job.source.kind === "memory" ? job.source.pieces : [];
    for (const piece of pieces) if (typeof piece !== "string") giveBack(piece);
  }
}
