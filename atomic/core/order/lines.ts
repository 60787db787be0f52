// This thread's lines: joining them, leaving them, and telling a call that its turn has come.

import type { Attempt } from "../../../runtime/attempt.ts";
import { handOver } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Clock, FileSystem } from "../../../runtime/file_system.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import type { Outcome, Role, Terms } from "./job.ts";
import { keysOf } from "./keys.ts";
import { callsToPass, hasTurn } from "./rule.ts";
import type { Line, Ticket, Waiter } from "./ticket.ts";
import { isBounded, timeoutFailure } from "./timeouts.ts";

/** How often the waits that have a time limit are looked at. */
const WATCH_MS = 20;

const stateOf = perThread(() => ({
  lines: new Map<string, Line>(),
  running: new Set<Ticket>(),
  blocked: new Set<Ticket>(),
  relinking: new Set<Ticket>(),
  stopWatching: undefined as (() => void) | undefined,
}));

type State = ReturnType<typeof stateOf>;

const stateFor = ({ job }: Ticket): State => stateOf(job.request.io.fs);
const clockOf = ({ job }: Ticket): Clock => job.request.io.fs.clock;

export function noCallIsPending(fs: FileSystem): boolean {
  return stateOf(fs).lines.size === 0;
}

/** The call that is going to free the lock that `ticket` keeps, and that its holder has let go of. */
export function releaseOf(ticket: Ticket): Ticket | undefined {
  const tickets = stateFor(ticket).lines.get(ticket.hold!.token)?.tickets;
  // A writer's lock is freed by its commit, which is made before it lets go.
  return tickets?.find(({ afterLettingGo }) => afterLettingGo) ?? tickets?.at(-1);
}

/** Only a wait that has a limit keeps the timer going, and with it the process. */
function watch(state: State, clock: Clock): void {
  if (state.blocked.size === 0) {
    state.stopWatching?.();
    state.stopWatching = undefined;
    return;
  }
  state.stopWatching ??= clock.after(WATCH_MS, () => {
    state.stopWatching = undefined;
    for (const ticket of state.blocked) {
      if (hasTurn(ticket) || !isBounded(ticket)) continue;
      const failure = timeoutFailure(ticket);
      if (failure) ticket.waiter?.onTimeout(failure);
      else watch(state, clock);
    }
  });
}

/** Never within the caller's own tick, in which a Sync call may yet do the work. */
function offerTurn(ticket: Ticket | undefined): void {
  const isDue = (): boolean => ticket!.state === "waiting" && hasTurn(ticket!);
  if (ticket?.waiter && isDue()) Promise.resolve().then(() => isDue() && ticket.waiter?.onTurn());
}

function advance(state: State, line: Line): void {
  const { tickets } = line;
  while (tickets[0]?.lines.get(line) === "follows") {
    const follower = tickets.shift()!;
    follower.lines.delete(line);
    follower.since = Math.max(follower.since, line.moved);
    offerTurn(follower);
  }
  if (tickets.length === 0) state.lines.delete(line.key);
  offerTurn(tickets[0]);
  offerTurn(tickets[1]);
}

/** The calls that have yet to change a link at one of these names. */
function relinkersAt({ relinking }: State, names: string[]): Ticket[] {
  return [...relinking].filter(({ relinks, attempt }) =>
    attempt.phase !== "finished" && relinks.some((name) => names.includes(name))
  );
}

/** The earlier calls on which it depends what files a new one reaches. */
export function relinkersFor(job: Terms): Ticket[] {
  const state = stateOf(job.request.io.fs);
  return state.relinking.size === 0 ? [] : relinkersAt(state, keysOf(job, true).through);
}

/** A running call that takes no lock must not commit while a read that has gone past it repairs. */
function holdBack(passed: Set<Ticket>, read: Ticket): void {
  let left: Promise<void> | undefined;
  for (const { state, locks, waiter, attempt, file, job } of passed) {
    const isLocked = locks.length > 0 || job.request.settings.held;
    if (state !== "running" || !waiter || isLocked || (file && read.file && file !== read.file)) {
      continue;
    }
    left ??= new Promise((resolve) => read.onLeft = resolve);
    attempt.overtaker = Promise.all([attempt.overtaker, left]);
  }
}

/** Gives a call its ticket. Follow with `leave` or `finish`, always. */
export function enter(job: Terms, waiter?: Waiter): Ticket {
  const { fs, progress: attempt } = job.request.io;
  const state = stateOf(fs);
  const { roles, file, locks, readsOwnFile, relinks, through, unfollowed } = keysOf(
    job,
    state.relinking.size > 0,
  );
  // An earlier call may yet make a link of what this one changes.
  if (state.relinking.size > 0 && relinkersAt(state, unfollowed).length > 0) {
    relinks.push(...unfollowed);
  }
  const lines = new Map<Line, Role>();
  for (const [key, role] of roles) {
    const line = state.lines.get(key);
    if (!line && role === "follows") continue;
    lines.set(line ?? { key, tickets: [], moved: 0, movedByPasser: 0 }, role);
  }
  const since = fs.clock.elapsed();
  const ticket: Ticket = {
    job,
    lines,
    file: relinkersAt(state, through).length > 0 ? undefined : file,
    relinks,
    locks,
    readsOwnFile,
    waiter,
    state: "waiting",
    attempt,
    since,
    passed: false,
    afterLettingGo: job.request.settings.held?.lent === false,
  };
  if (relinks.length > 0) state.relinking.add(ticket);
  const { passes, stuckBehind } = callsToPass(ticket, state.running);
  ticket.stuckBehind = stuckBehind;
  if (job.mends) holdBack(passes, ticket);
  for (const line of lines.keys()) {
    const place = line.tickets.findLastIndex((other) => !passes.has(other)) + 1;
    ticket.passed ||= place < line.tickets.length;
    line.tickets.splice(place, 0, ticket);
    state.lines.set(line.key, line);
  }
  // One that follows, and has gone past all others, must not stay at the front.
  if (ticket.passed) { for (const line of lines.keys()) advance(state, line); }
  wait(ticket);
  return ticket;
}

/** Has a ticket wait for its turn: a new one, or one whose attempt is to be made again. */
export function wait(ticket: Ticket): void {
  const state = stateFor(ticket);
  ticket.state = "waiting";
  state.running.delete(ticket);
  if (hasTurn(ticket)) return offerTurn(ticket);
  state.blocked.add(ticket);
  watch(state, clockOf(ticket));
}

export function begin(ticket: Ticket, attempt: Attempt = ticket.attempt): void {
  const state = stateFor(ticket);
  ticket.state = "running";
  ticket.attempt = attempt;
  state.running.add(ticket);
  state.blocked.delete(ticket);
  watch(state, clockOf(ticket));
}

/** Moves a ticket that has its turn to the front, and returns the one that stood there, if any. */
export function goFirst(ticket: Ticket): Ticket | undefined {
  let overtaken: Ticket | undefined;
  for (const { tickets } of ticket.lines.keys()) {
    if (tickets[0] !== ticket) tickets.splice(0, 2, ticket, overtaken = tickets[0]!);
  }
  return overtaken;
}

/** A call that has begun to run the caller's stream may have given the next its turn. */
export function offerNext(ticket: Ticket): void {
  for (const { tickets } of ticket.lines.keys()) offerTurn(tickets[1]);
}

/** Records what became of a call that went ahead of `earlier`. */
export function supersede(earlier: Ticket, outcome: Outcome): void {
  // After a failure that changed nothing, the earlier call takes effect after all.
  if ("error" in outcome && !(failed(outcome.error) && outcome.error.committed)) return;
  earlier.attempt.superseded = "error" in outcome ? outcome : {};
  earlier.attempt.retired = true;
  // It has had its place in the order, and has only its locks left to take or to free.
  for (const [line, role] of earlier.lines) {
    if (role === "locks" || earlier.state === "left") continue;
    earlier.lines.delete(line);
    line.tickets.splice(line.tickets.indexOf(earlier), 1);
    advance(stateFor(earlier), line);
  }
  offerTurn(earlier);
}

/** `moved` is false for a call that only timed out, which buys those behind it no more time. */
export function leave(ticket: Ticket, moved = true): void {
  if (ticket.state === "left") return;
  const state = stateFor(ticket);
  const clock = clockOf(ticket);
  const hasRun = ticket.state === "running";
  ticket.state = "left";
  state.running.delete(ticket);
  state.blocked.delete(ticket);
  state.relinking.delete(ticket);
  ticket.onLeft?.();
  for (const line of ticket.lines.keys()) {
    line.tickets.splice(line.tickets.indexOf(ticket), 1);
    if (moved && hasRun) line[ticket.passed ? "movedByPasser" : "moved"] = clock.elapsed();
    advance(state, line);
  }
  watch(state, clock);
}

/** Ends a call. One that leaves a lock with its caller stays in that lock's line until it goes. */
export function finish(ticket: Ticket, outcome: Outcome): void {
  if ("error" in outcome) return leave(ticket, !failed(outcome.error, "ELOCKED"));
  const hold = ticket.job.keeps?.();
  if (hold?.state !== "held") return leave(ticket);
  ticket.hold = hold;
  hold.lent = true;
  handOver(ticket.job.request.io.fs);
  hold.onEnd = () => leave(ticket);
  for (const line of ticket.lines.keys()) line.moved = clockOf(ticket).elapsed();
}
