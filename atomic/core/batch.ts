// Lets like calls that queue up on one file share one commit.

import type { Steps } from "../../runtime/drivers.ts";
import { failed } from "../../runtime/failure.ts";
import { perThread } from "../../runtime/per_thread.ts";
import { deferTurn, explained, inTurn, type Job, perform, takeTurn } from "./job.ts";
import { entriesOf } from "./places.ts";
import type { Entry, Turn } from "./queue.ts";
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

interface Group {
  lead: WriteJob;
  sources: Source[];
  outcomes: Promise<Outcomes>;
}

/** Calls that wait for one turn. */
interface Batch extends Group {
  entries: Entry[];
  turn: Turn;
}

const batchesOf = perThread(() => new Map<string, Batch>());
/** The like calls that are being made back to back. Their path is resolved once, after the last. */
const burstOf = perThread((): { open?: Group | undefined } => ({}));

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

function kindOfData({ source }: WriteJob): "text" | "bytes" | "mixed" {
  const pieces = source.kind === "memory" ? source.pieces : [];
  if (pieces.every((piece) => typeof piece === "string")) return "text";
  return pieces.some((piece) => typeof piece === "string") ? "mixed" : "bytes";
}

/** Whether one call can stand in for the other. */
function areAlike(one: WriteJob, other: WriteJob, merge: Merge): boolean {
  const [a, b] = [one.request, other.request];
  if (a.path.spelt !== b.path.spelt || a.path.directoryOnly !== b.path.directoryOnly) return false;
  if (merge === allInOne) {
    // Appended bytes can begin a file with a byte-order mark, which later text has to follow.
    const kind = kindOfData(other);
    if (kind === "mixed" || kind !== kindOfData(one)) return false;
  }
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

function sameLanes(a: Entry[], b: Entry[]): boolean {
  return a.length === b.length && a.every(({ key }, i) => key === b[i]!.key);
}

function newBatch(lead: WriteJob, entries: Entry[], merge: Merge): Batch {
  const turn = takeTurn(lead, entries);
  const sources: Source[] = [];
  const outcomes = inTurn(turn, lead.request.io, function* () {
    const all = yield* merge(lead, sources);
    // Thrown, so that the queue learns that this was a timeout and no progress.
    if (failed(all[0]?.error, "ELOCKED") && all.every((each) => each === all[0])) {
      throw all[0]?.error;
    }
    return all;
  }).catch((error: unknown) => sources.map(() => ({ error })));
  return { lead, entries, turn, sources, outcomes };
}

/** Adds calls to the batch that waits last in their lanes, or to a new one. */
async function enqueue(lead: WriteJob, sources: Source[], merge: Merge): Promise<Outcomes> {
  const { io, path } = lead.request;
  const batches = batchesOf(io.fs);
  const entries = entriesOf(lead.request, lead.places);
  let batch = batches.get(path.spelt);
  if (
    !batch || !sameLanes(batch.entries, entries) || !areAlike(batch.lead, lead, merge) ||
    !batch.turn.share()
  ) batches.set(path.spelt, batch = newBatch(lead, entries, merge));
  const start = batch.sources.length;
  for (const source of sources) batch.sources.push(source);
  const outcomes = await batch.outcomes;
  if (batches.get(path.spelt) === batch) batches.delete(path.spelt);
  return outcomes.slice(start, start + sources.length);
}

function burstFor(job: WriteJob, merge: Merge): Group {
  const { fs } = job.request.io;
  const burst = burstOf(fs);
  if (burst.open && areAlike(burst.open.lead, job, merge)) return burst.open;
  const sources: Source[] = [];
  const outcomes = new Promise<Outcomes>((resolve, reject) =>
    deferTurn(fs, () => {
      burst.open = undefined;
      enqueue(job, sources, merge).then(resolve, reject);
    })
  );
  return burst.open = { lead: job, sources, outcomes };
}

async function performInBatch(job: WriteJob, merge: Merge): Promise<void> {
  if (!canMerge(job)) return await perform(job);
  const { sources, outcomes } = burstFor(job, merge);
  const index = sources.push(job.source) - 1;
  const outcome = (await outcomes)[index];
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
