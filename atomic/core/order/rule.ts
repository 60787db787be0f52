// The rule of order, which docs/writing.md gives in words. A call waits for all that is ahead of it
// in its lines, and it joins them at the back, but for one case: while the caller's own code has a
// file, reads and the calls under that code's lock go past the calls that are waiting for it.

import type { Settings } from "../input/settings.ts";
import type { Hold } from "../lock/hold.ts";
import type { Line, Ticket } from "./ticket.ts";

/** Whether the caller's own code has the file: it holds the call's lock, or the call is running it. */
export function isCallersTurn({ hold, attempt, job }: Ticket): boolean {
  return hold ? hold.lent : attempt.inCallerCode && !job.request.io.signal?.aborted;
}

/** A Sync call that is doing the work of those ahead. What their code calls belongs before it. */
const isCatchingUp = ({ waiter, state }: Ticket): boolean => !waiter && state === "waiting";

/** `owner`, and every call that cannot begin until it has ended. */
function heldUpBy(owner: Ticket): Set<Ticket> {
  const found = new Set([owner]);
  const lines = new Set(owner.lines.keys());
  for (const line of lines) {
    lines.delete(line);
    let behind = false;
    for (const ticket of line.tickets) {
      if (behind && ticket.state === "waiting" && !found.has(ticket)) {
        found.add(ticket);
        for (const other of ticket.lines.keys()) if (other !== line) lines.add(other);
      }
      behind ||= found.has(ticket) && ticket.lines.get(line) !== "follows";
    }
  }
  return found;
}

/**
 * The calls that a new `ticket`, which is in none of its lines yet, goes past. It is decided once:
 * code that begins to run later cannot be what awaits this call. `stuckBehind` is a `Lock` that it
 * has to wait for.
 */
export function callsToPass(
  ticket: Ticket,
  running: Iterable<Ticket>,
): { passes: Set<Ticket>; stuckBehind?: Hold | undefined } {
  const { under, request: { settings: { held } } } = ticket.job;
  const passes = new Set<Ticket>();
  let stuckBehind: Hold | undefined;
  const busy = [...ticket.lines].filter(([line]) => line.tickets.length > 0);
  if (busy.length === 0) return { passes };
  for (const [{ tickets }] of busy) if (isCatchingUp(tickets.at(-1)!)) passes.add(tickets.at(-1)!);
  for (const owner of running) {
    const { hold } = owner;
    if (!isCallersTurn(owner)) continue;
    const isUnderIt = hold !== undefined && hold.owner === (under ?? held?.owner);
    const isOwnLock = hold !== undefined && hold.owner === hold;
    const mayBeStuck = isOwnLock && ticket.locks.length === 0 && !held;
    if (!isUnderIt && !mayBeStuck && !busy.some(([, role]) => role === "reads")) continue;
    const waiting = heldUpBy(owner);
    const holdsUp = (line: Line): boolean =>
      line.tickets.some((other) => waiting.has(other) && other.lines.get(line) !== "follows");
    // A copy that has to wait at its destination keeps its place at its source too.
    if (isUnderIt || busy.every(([line, role]) => role === "reads" || !holdsUp(line))) {
      for (const other of waiting) passes.add(other);
    } else if (mayBeStuck) stuckBehind = hold;
  }
  return { passes, stuckBehind };
}

const STRENGTH = { none: 0, atomic: 1, full: 2 };

/** Whether a write with the `later` options leaves all as it would be after one with `earlier`. */
function leavesNoTrace(earlier: Settings, later: Settings): boolean {
  return earlier.overwrite && later.overwrite && earlier.backups + later.backups === 0 &&
    (earlier.mode === undefined || earlier.mode === later.mode) &&
    (!earlier.owner || JSON.stringify(earlier.owner) === JSON.stringify(later.owner)) &&
    (earlier.attributes === "drop") === (later.attributes === "drop") &&
    (!earlier.checksum || later.checksum) && earlier.strategy !== "in-place" &&
    STRENGTH[earlier.durability] <= STRENGTH[later.durability];
}

/**
 * Whether `later` gives the result of call order by going first, if `earlier` then commits nothing.
 * That is how a write gets past the caller's own code when it cannot wait for it.
 */
export function maySupersede(later: Ticket, earlier: Ticket): boolean {
  const { job: { effect, files, request }, attempt } = earlier;
  const isCopy = files?.some(({ role }) => role === "reads");
  // A copy would leave its source's mode, and a call that builds on the file must have read it.
  if (!effect || isCopy || (effect !== "replaces" && (!attempt.inCallerCode || attempt.needsOld))) {
    return false;
  }
  if (!later.file || later.readsOwnFile || isCatchingUp(earlier)) return false;
  return later.job.effect === "replaces" && later.file === (attempt.file ?? earlier.file) &&
    attempt.phase === "preparing" && leavesNoTrace(request.settings, later.job.request.settings);
}

/** A write without the `Lock` may come from the code that a call under that `Lock` is running. */
function mayGoAhead(ticket: Ticket, first: Ticket): boolean {
  return first.attempt.inCallerCode && first.job.request.settings.held !== undefined &&
    !ticket.job.request.settings.held && !ticket.job.awaits && maySupersede(ticket, first);
}

/** Whether no call is ahead of it, but for one that it may supersede. */
export function hasTurn(ticket: Ticket): boolean {
  for (const { tickets: [first, second] } of ticket.lines.keys()) {
    if (first !== ticket && !(second === ticket && mayGoAhead(ticket, first!))) return false;
  }
  return true;
}

/** The paths of the locks that `ticket` takes, or that a call does for which it has to wait. */
export function locksAwaitedBy(ticket: Ticket): string[] {
  const found = new Set([ticket]);
  const reached = new Map<Line, number>();
  for (const each of found) {
    for (const line of each.state === "waiting" ? each.lines.keys() : []) {
      const from = reached.get(line) ?? 0;
      const end = line.tickets.indexOf(each, from);
      for (const other of end < 0 ? [] : line.tickets.slice(from, end)) found.add(other);
      reached.set(line, Math.max(from, end));
    }
  }
  return [...found].flatMap(({ locks }) => locks);
}
