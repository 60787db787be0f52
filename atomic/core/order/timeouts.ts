// Which waits in a line have a time limit, and what is said when it has passed.

import { Failure } from "../../../runtime/failure.ts";
import { OWN_LOCK_PATIENCE } from "../lock/acquire.ts";
import { type Ticket, timeoutOf } from "./ticket.ts";

/** For how long nothing ahead has got anything done. Calls that go past it buy it no time. */
export function stalledFor(ticket: Ticket, countPassers: boolean = ticket.passed): number {
  let { since } = ticket;
  for (const { moved, movedByPasser } of ticket.lines.keys()) {
    since = Math.max(since, moved, countPassers ? movedByPasser : 0);
  }
  return ticket.job.request.io.fs.clock.elapsed() - since;
}

const firstsAhead = (ticket: Ticket): Ticket[] =>
  Array.from(ticket.lines.keys(), (line) => line.tickets[0]!).filter((first) => first !== ticket);

/**
 * Waiting behind a call that takes the lock is waiting for the lock, and is bounded alike. So is
 * waiting behind a callback, which would otherwise hang for good if it awaited this call.
 */
export function isBounded(ticket: Ticket): boolean {
  return ticket.stuckBehind?.lent ||
    firstsAhead(ticket).some(({ job, locks }) =>
      job.awaits === "callback" || (ticket.locks.length > 0 && locks.length > 0)
    );
}

/** The failure of a bounded wait that has lasted too long. */
export function timeoutFailure(ticket: Ticket): Failure | undefined {
  const firsts = firstsAhead(ticket);
  if (ticket.stuckBehind?.lent) {
    // Going past would break the order, and if this is the holder's own call, waiting never ends.
    const idle = firsts.every(({ state }) => state === "waiting");
    if (!idle || stalledFor(ticket, true) < OWN_LOCK_PATIENCE) return undefined;
    return new Failure(
      "ELOCKED",
      "an earlier call on it is waiting for a Lock that this thread holds; pass that Lock as the " +
        "lock option, or pass lock: true to wait until it is released",
    );
  }
  const timeout = timeoutOf(ticket);
  if (stalledFor(ticket) < timeout) return undefined;
  return new Failure(
    "ELOCKED",
    firsts.some(({ hold }) => hold)
      ? `this thread still held its lock after ${timeout} ms; pass its Lock as the lock option, ` +
        "or raise the lock's timeout"
      : `an earlier call of this thread still had the file after ${timeout} ms; raise the lock's ` +
        "timeout, and do not await a call on a file from within a callback for that file",
  );
}
