// Lets like calls that stand one behind the other be carried out as one: writes by the last of them,
// and appends by one append of all their data.

import { failed } from "../../../runtime/failure.ts";
import type { Settings } from "../input/settings.ts";
import type { Source } from "../input/source.ts";
import type { Piece } from "../input/write_buffer.ts";
import type { Terms } from "./job.ts";
import type { Ticket } from "./ticket.ts";

/** Whether a call may be carried out together with others, or must really run. */
function canMerge({ job: { request: { io, settings }, source }, attempt }: Ticket): boolean {
  if (source?.kind !== "memory" || source.pieces.length === 0 || attempt.superseded) return false;
  if (settings.validate || settings.onProgress || !settings.overwrite || io.signal) return false;
  // Each write has a backup to make, and its own text that may not fit the encoding.
  return settings.backups === 0 && settings.encodings.length === 0 &&
    source.pieces.every((piece) => typeof piece !== "string" || piece.isWellFormed());
}

const piecesOf = ({ source }: Terms): Piece[] => source?.kind === "memory" ? source.pieces : [];

function sameSettings(a: Settings, b: Settings): boolean {
  if (a === b) return true;
  const text = (settings: Settings): string =>
    JSON.stringify({ ...settings, held: undefined, stagingDir: settings.stagingDir?.spelt });
  return a.held === b.held && text(a) === text(b);
}

/** Whether one call can stand in for the other. */
function areAlike(one: Terms, other: Terms): boolean {
  const [a, b] = [one.request, other.request];
  if (one.effect !== other.effect || a.io.retryTimeout !== b.io.retryTimeout) return false;
  if (a.path.spelt !== b.path.spelt || a.path.directoryOnly !== b.path.directoryOnly) return false;
  if (one.effect === "extends") {
    // Appended bytes can begin a file with a byte-order mark, which later text has to follow.
    const kinds = new Set([one, other].flatMap(piecesOf).map((piece) => typeof piece));
    if (kinds.size !== 1) return false;
  }
  return sameSettings(a.settings, b.settings);
}

/** The like calls that stand directly behind `lead`, in all its lines and in no other. */
export function likeCallsBehind(lead: Ticket): Ticket[] {
  const found: Ticket[] = [];
  const tickets = lead.lines.keys().next().value?.tickets;
  if (!tickets || tickets.at(-1) === lead || !canMerge(lead)) return found;
  const start = tickets.indexOf(lead) + 1;
  const places = [...lead.lines.keys()].slice(1).map(({ tickets }) => ({
    tickets,
    start: tickets.indexOf(lead) + 1,
  }));
  for (let previous = lead;;) {
    const next = tickets[start + found.length];
    if (!next?.waiter || next.state !== "waiting" || next.lines.size !== lead.lines.size) {
      return found;
    }
    if (places.some(({ tickets, start }) => tickets[start + found.length] !== next)) return found;
    if (!canMerge(next) || !areAlike(previous.job, next.job)) return found;
    found.push(previous = next);
  }
}

/** The data with which the last of `jobs` does the work of them all. */
export function mergedSource(jobs: Terms[]): Source | undefined {
  const { effect, source } = jobs.at(-1)!;
  if (effect !== "extends" || jobs.length === 1) return source;
  const sizes = jobs.flatMap(({ source }) => source?.kind === "memory" ? source.sizes : []);
  return { kind: "memory", pieces: jobs.flatMap(piecesOf), sizes };
}

/** Whether merged calls that failed like this must each get a chance of their own. */
export function isFaultOfOne({ effect }: Terms, error: unknown): boolean {
  if (!failed(error)) return true;
  // Once later content is in place, earlier content must not follow it.
  if (error.committed) return false;
  return effect === "replaces" || failed(error, "ENOSPC", "EDQUOT", "EFBIG", "EILSEQ", "ELOCKED");
}
