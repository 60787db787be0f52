// A call's place in the line of each file and lock that it uses. All are taken when the call is
// made, so lines cannot disagree about who is ahead.

import type { Attempt } from "../../../runtime/attempt.ts";
import type { Failure } from "../../../runtime/failure.ts";
import { DEFAULT_TIMEOUT } from "../lock/acquire.ts";
import type { Hold } from "../lock/hold.ts";
import type { Role, Terms } from "./job.ts";

export interface Line {
  readonly key: string;
  readonly tickets: Ticket[];
  /** When a call last left its front other than by timing out, and when one that had passed did. */
  moved: number;
  movedByPasser: number;
}

/** Whoever waits on a ticket. */
export interface Waiter {
  /** Its turn has come. It must call `begin`. */
  onTurn(): void;
  /** It has waited too long. It must call `leave`. */
  onTimeout(failure: Failure): void;
  /** Does its work in place, as far as that can be done, for a Sync call behind it. */
  hurry?(maySleep: () => boolean): void;
}

export interface Ticket {
  readonly job: Terms;
  readonly lines: Map<Line, Role>;
  /** The real path of the last of its files, if that is certain, and those of the files whose locks it takes. */
  readonly file: string | undefined;
  readonly locks: string[];
  /** The names at which it makes, replaces or removes a link. */
  readonly relinks: string[];
  /** It is a copy whose source is its destination. */
  readonly readsOwnFile: boolean;
  /** A Sync call has none. */
  readonly waiter: Waiter | undefined;
  state: "waiting" | "running" | "left";
  attempt: Attempt;
  /** When it was made, or a line that it has since left last moved. */
  since: number;
  /** It has gone past earlier calls. */
  passed: boolean;
  /** It is the release of a lock, or was made under that lock later still. */
  readonly afterLettingGo: boolean;
  /** It stays at the front of this lock's line until the lock is released. */
  hold?: Hold;
  /** A `Lock` that it waits for, though it takes no lock itself. */
  stuckBehind?: Hold;
  onLeft?: () => void;
}

/** The tickets that `ticket` has to wait for in one of its lines, from the front. */
export function aheadOf(ticket: Ticket, line: Line): Ticket[] {
  return line.tickets.slice(0, Math.max(line.tickets.indexOf(ticket), 0))
    .filter((other) => other.lines.get(line) !== "follows");
}

/** How long it may wait for a lock, or behind a callback. */
export function timeoutOf({ job }: Ticket): number {
  return job.request.settings.lock?.timeout ?? DEFAULT_TIMEOUT;
}
