// A Sync call cannot wait, so it does the work of the calls ahead of it. Where that cannot be done,
// a write supersedes them, a read goes past the caller's own code, and any other call fails.

import type { Attempt } from "../../../runtime/attempt.ts";
import { Failure } from "../../../runtime/failure.ts";
import { runsCallerCode } from "../input/source.ts";
import { heldByThisThread } from "../lock/acquire.ts";
import type { Terms } from "./job.ts";
import { begin, releaseOf, relinkersFor } from "./lines.ts";
import { isCallersTurn, maySupersede } from "./rule.ts";
import { aheadOf, type Line, type Ticket, timeoutOf } from "./ticket.ts";

function outOfReach({ hold }: Ticket): Failure {
  return hold ? heldByThisThread() : new Failure(
    "ELOCKED",
    "an earlier call of this thread still has the file, and a Sync call cannot wait for it; " +
      "await that call first, or use the async form",
  );
}

/** Whether it takes a lock to leave with the caller, or has done so. */
const lendsLock = ({ job, locks }: Ticket): boolean => job.keeps !== undefined && locks.length > 0;

/** Whether a read goes past `other`, which cannot end before `cause` does. */
function mayReadPast(other: Ticket, cause: Ticket): boolean {
  if (isCallersTurn(cause) || (lendsLock(cause) && !cause.hold)) return true;
  // When a stream or a transaction's callback ends is not the reader's to know.
  const { source, under } = cause.job;
  const hasRunCallerCode = source ? runsCallerCode(source) : under !== undefined && !cause.hold;
  return other === cause && (hasRunCallerCode || cause.attempt.inCallerCode);
}

/** Whether `ticket` need not wait for `other` at all. */
function isBeside(ticket: Ticket, other: Ticket, line: Line): boolean {
  if (other.state === "left") return true;
  // A call that was superseded has still to run, and needs its lock for that.
  if (other.attempt.superseded) {
    return lendsLock(ticket) ? other.locks.length === 0 : !ticket.afterLettingGo;
  }
  if (other.attempt.retired) return true;
  // A lock that has not been granted yet can be granted after the Sync call itself.
  if (lendsLock(other) && !other.hold && !ticket.waiter) return true;
  if (ticket.lines.get(line) !== "reads") return false;
  if (other.lines.get(line) === "reads") return !other.job.mends && !ticket.job.mends;
  return other.attempt.phase === "visible";
}

function* inTheWayOf(ticket: Ticket): Generator<{ other: Ticket; line: Line }> {
  for (const line of [...ticket.lines.keys()]) {
    for (const other of aheadOf(ticket, line)) {
      if (!isBeside(ticket, other, line)) yield { other, line };
    }
  }
}

class CatchUp {
  #maySleep: () => boolean;
  /** For each attempt that could not be ended, the call that is at the root of that. */
  #obstacles = new Map<Attempt, Ticket>();

  constructor(maySleep: () => boolean) {
    this.#maySleep = maySleep;
  }

  /** Ends the calls ahead of `ticket`. Yields each that stays, and the call that is the cause. */
  *ahead(ticket: Ticket): Generator<{ other: Ticket; line: Line; cause: Ticket }> {
    const seen = new Map([...ticket.lines.keys()].map((line) => [line, new Set<Ticket>()]));
    // Hurried code can make calls that go past this one.
    for (let again = true; again;) {
      again = false;
      for (const { other, line } of inTheWayOf(ticket)) {
        if (seen.get(line)!.has(other)) continue;
        seen.get(line)!.add(other);
        again = true;
        this.hurryAll(other);
        if (isBeside(ticket, other, line)) continue;
        yield { other, line, cause: this.#obstacles.get(other.attempt)! };
      }
    }
  }

  /** With a stack of our own, since a chain of copies can be longer than the runtime's. */
  hurryAll(ticket: Ticket): void {
    for (const stack = [ticket]; stack.length > 0;) {
      const first = this.#hurry(stack.at(-1)!);
      if (first) stack.push(first);
      else stack.pop();
    }
  }

  /** Returns a call to deal with before this is tried again, or nothing once it can go no further. */
  #hurry(ticket: Ticket): Ticket | undefined {
    if (this.#obstacles.has(ticket.attempt)) return undefined;
    const actor = ticket.hold && !ticket.hold.lent ? releaseOf(ticket) ?? ticket : ticket;
    const [blocked] = actor.state === "waiting" ? inTheWayOf(actor) : [];
    const cause = blocked ? this.#obstacles.get(blocked.other.attempt) : actor;
    if (!cause) return blocked!.other;
    const mayAct = !blocked && !lendsLock(actor) && !this.#obstacles.has(actor.attempt);
    if (mayAct && actor.waiter?.hurry) {
      actor.waiter.hurry(this.#maySleep);
      // Merged calls that failed together wait again, each for an attempt of its own.
      if (actor.state === "waiting") return ticket;
    }
    this.#obstacles.set(ticket.attempt, cause).set(actor.attempt, cause);
    return undefined;
  }
}

/** Makes it a Sync call's turn, or throws `ELOCKED`. Returns the calls that it has to supersede. */
export function catchUp(ticket: Ticket): Ticket[] {
  const { clock } = ticket.job.request.io.fs;
  const overtaken: Ticket[] = [];
  const maySleep = (): boolean => clock.elapsed() - ticket.since < timeoutOf(ticket);

  for (const { other, line, cause } of new CatchUp(maySleep).ahead(ticket)) {
    if (ticket.lines.get(line) === "reads" && mayReadPast(other, cause)) continue;
    // A call that waits for a lock must still take effect after what its holder writes.
    const stays = lendsLock(cause) || ticket.locks.length > 0 || !maySupersede(ticket, other);
    if (stays) throw outOfReach(cause);
    overtaken.push(other);
  }
  // Only now, so that the code which was hurried could go past it as past any call that waits.
  begin(ticket);
  return overtaken;
}

/**
 * A call can join only the lines of the files that it reaches now. So before it does, it does the work
 * of the earlier calls that change a link on its way, as far as that takes no waiting.
 */
export function settleLinks(job: Terms): void {
  const catchUp = new CatchUp(() => false);
  for (let moved = true; moved;) {
    const earlier = relinkersFor(job);
    for (const ticket of earlier) catchUp.hurryAll(ticket);
    // The way may now lead through other links.
    moved = earlier.some(({ state, attempt }) => state === "left" || attempt.phase === "finished");
  }
}
