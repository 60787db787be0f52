// Waits for a lock, and takes it over from a holder that has died or stalled.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { companionPath, newToken, parseHolder } from "../disk/names.ts";
import { Candidate } from "./candidate.ts";
import { Hold, ownTokensOf } from "./hold.ts";
import { clearHolder, Watch } from "./takeover.ts";
import { Waiters } from "./waiters.ts";

/** Longer than `stale`, so that by default a waiter outlasts a dead holder. */
export const DEFAULT_TIMEOUT = 30_000;
/**
 * How long a call that did not ask for the lock waits for this thread's own holder. That may be
 * about to let go, or it may be the very code that awaits the call.
 */
export const OWN_LOCK_PATIENCE = 250;
/** A waiter takes a ticket after this long. */
const PATIENCE_MS = 100;
/** Well within the time for which a ticket holds. */
const LONGEST_PAUSE_MS = 1000;

export interface Timing {
  timeout?: number | undefined;
  stale?: number | undefined;
  /** The call has only now found that it needs the lock. This says what to do about a `Lock`. */
  unforeseen?: string;
}

function timedOut(io: Io, lock: string, timeout: number, holder?: string): Failure {
  const known = holder === undefined ? { process: undefined } : parseHolder(holder);
  const pid = known?.process?.split("-")[1];
  return new Failure(
    "ELOCKED",
    known
      ? `${pid ? `process ${pid}` : "another writer"} still held its lock after ${timeout} ms; ` +
        "try again, or raise the lock's timeout"
      : `its lock holds ${quote(holder ?? "")}, which this library cannot judge; if no program ` +
        `uses it, remove ${quote(io.paths.show(lock))}`,
  );
}

export function heldByThisThread(): Failure {
  return new Failure(
    "ELOCKED",
    "this thread holds its lock, and could never release it while a Sync call waits; " +
      "await the holder first, or pass its Lock as the lock option",
  );
}

/** Fails where waiting for this thread's own holder might never end. */
function* behindOwnHolder(io: Io, { unforeseen }: Timing, waited: number): Steps {
  if (io.sync) throw heldByThisThread();
  if (unforeseen && waited >= OWN_LOCK_PATIENCE) {
    throw new Failure("ELOCKED", `it needs its lock, which this thread holds; ${unforeseen}`);
  }
  // An async call that a Sync one is hurrying goes back to the event loop.
  if (io.blocking) yield* io.wait(Promise.resolve());
}

function* takeOver(io: Io, lock: string, holder: string): Steps {
  try {
    yield* clearHolder(io, io.paths.child(lock, holder));
  } catch (error) {
    if (!failed(error, "EACCES", "EPERM")) throw error;
    const where = quote(io.paths.show(lock));
    throw error.because(`this user may not remove its abandoned lock; remove ${where}`, "ELOCKED");
  }
}

/** Takes the lock of the file at `path`, whose directory must exist. */
export function acquire(io: Io, path: string, timing: Timing): Steps<Hold> {
  return acquireWhile(io, path, timing) as Steps<Hold>;
}

/** Like `acquire`, but gives up and returns nothing once the lock is no longer `needed`. */
export function* acquireWhile(
  io: Io,
  path: string,
  timing: Timing,
  needed?: () => Steps<boolean>,
): Steps<Hold | undefined> {
  const { clock } = io.fs;
  const { timeout = DEFAULT_TIMEOUT, stale } = timing;
  const lock = companionPath(io, path, "lock");
  const token = newToken(io.fs) + (stale ? `_${Math.ceil(Math.min(stale, 1e15))}` : "");
  const own = ownTokensOf(io.fs);
  const candidate = new Candidate(io, lock, token);
  const line = new Waiters(io, companionPath(io, path, "wait"), token);
  const watch = new Watch(io, lock, stale, true);
  const begun = clock.elapsed();
  const started = begun - io.progress.waited;
  let hold: Hold | undefined;
  own.set(token, new Set([io.progress]));
  try {
    for (let holders: string[] = [], hurried = 0;;) {
      io.throwIfAborted();
      const waited = clock.elapsed() - started;
      const late = waited >= timeout;
      if (waited >= PATIENCE_MS) yield* line.join();
      // This thread's async waiters cannot take their turn while a Sync call runs.
      const ahead = late ? 0 : yield* line.ahead((other) => io.blocking && own.has(other));
      if (ahead === 0 && holders.length === 0 && (yield* candidate.become())) {
        return hold = yield* new Hold(io, lock, token, candidate.lead).keep(io);
      }
      holders = [];
      for (const name of yield* watch.entries()) {
        const users = own.get(name);
        if (users?.size && io.blocking && [...users].every(({ retired }) => retired)) {
          users.add(io.progress);
          return yield* new Hold(io, lock, name, candidate.lead).keep(io);
        }
        if (users) yield* behindOwnHolder(io, timing, clock.elapsed() - begun);
        if (!users && (yield* watch.abandoned(name))) yield* takeOver(io, lock, name);
        else holders.push(name);
      }
      if (holders.length === 0 && ahead === 0) {
        // Windows cannot rename onto even an empty directory.
        if (candidate.refusal) yield* io.impatient.attempt("rmdir", lock);
        if (hurried++ < 3) continue;
      }
      if (late) {
        const denied = holders.length === 0 &&
          failed(candidate.refusal, "EPERM", "EACCES", "EXDEV", "ENOENT");
        throw denied ? candidate.refusal : timedOut(io, lock, timeout, holders[0]);
      }
      hurried = 0;
      // The first in line looks often, since the lock stands idle until it does.
      const pause = ahead > 0 ? 2 + 3 * ahead : waited < PATIENCE_MS ? 12 : 1 + waited / 200;
      // On a share a look is many requests, which must leave the server time for the holder's.
      const rest = Math.min(3 * (clock.elapsed() - started - waited), LONGEST_PAUSE_MS);
      yield* io.sleep(Math.min(io.jitter(Math.max(Math.min(pause, 25), rest)), timeout - waited));
      if (needed && !(yield* needed())) return undefined;
    }
  } finally {
    if (!hold) own.delete(token);
    yield* candidate.discard();
    yield* line.leave();
  }
}
