// How like calls on one file are carried out as one, and which calls are alike.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { WriteJob } from "../change/write.ts";
import type { Settings } from "../input/settings.ts";
import type { Source } from "../input/source.ts";

/** What each call threw, or `undefined` where it succeeded. */
export type Outcomes = ({ error: unknown } | undefined)[];

/** Carries out several calls at once, with the first one's options. */
export type Merge = (lead: WriteJob, sources: Source[]) => Steps<Outcomes>;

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

/** Whether a call may be carried out together with others, or must really run. */
export function canMerge({ request: { io, settings }, source }: WriteJob): boolean {
  if (source.kind !== "memory") return false;
  for (const piece of source.pieces) {
    if (typeof piece === "string" && !piece.isWellFormed()) return false;
  }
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
export function areAlike(one: WriteJob, other: WriteJob, merge: Merge): boolean {
  const [a, b] = [one.request, other.request];
  if (a.path.spelt !== b.path.spelt || a.path.directoryOnly !== b.path.directoryOnly) return false;
  if (merge === allInOne) {
    // Appended bytes can begin a file with a byte-order mark, which later text has to follow.
    const kind = kindOfData(other);
    if (kind === "mixed" || kind !== kindOfData(one)) return false;
  }
  if (one.verb !== other.verb || a.io.retryTimeout !== b.io.retryTimeout) return false;
  if (a.settings === b.settings) return true;
  if (a.settings.held !== b.settings.held) return false;
  if (a.settings.stagingDir?.spelt !== b.settings.stagingDir?.spelt) return false;
  for (const key in a.settings) {
    const [x, y] = [a.settings[key as keyof Settings], b.settings[key as keyof Settings]];
    if (x === y || key === "stagingDir" || key === "encodings") continue;
    if (JSON.stringify(x) !== JSON.stringify(y)) return false;
  }
  return true;
}
