// Takes a lock: prepare a directory that holds one named by a token, and rename it to the lock's
// name. The rename fails while the lock holds anything.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { cannotCreateIn } from "../disk/directories.ts";
import { shareLike } from "../disk/metadata.ts";
import { companionPath, newToken, parseHolder, scratchPath } from "../disk/names.ts";
import { Hold, ownTokensOf } from "./hold.ts";
import { clearHolder, DEFAULT_STALE, Watch } from "./takeover.ts";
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

export interface Timing {
  timeout?: number | undefined;
  stale?: number | undefined;
  /** The call has only now found that it needs the lock. This says what to do about a `Lock`. */
  unforeseen?: string;
}

/** A directory ready to become the lock. */
class Candidate {
  #io: Io;
  #path: string;
  #inner: string;
  #prepared = false;
  /** Why the last attempt failed. */
  refusal: Failure | undefined;

  constructor(io: Io, directory: string, token: string) {
    this.#io = io;
    this.#path = scratchPath(io, directory);
    this.#inner = io.paths.child(this.#path, token);
  }

  *#prepare(): Steps {
    const io = this.#io;
    const directory = io.paths.parent(this.#path);
    const made = yield* io.attempt("mkdir", this.#path, 0o755);
    if (failed(made)) throw cannotCreateIn(io, directory, made);
    this.#prepared = true;
    yield* io.call("mkdir", this.#inner, 0o700);
    const parent = yield* io.call("stat", directory);
    const own = yield* io.call("lstat", this.#path);
    if (!parent || !own) return;
    yield* shareLike(io, this.#inner, parent, own);
    yield* shareLike(io, this.#path, parent, own);
  }

  *become(lock: string): Steps<boolean> {
    const io = this.#io;
    // After a long wait the token would look stale the moment that it became the holder.
    if (this.#prepared && failed(yield* io.attempt("touch", this.#inner, io.fs.clock.now()))) {
      yield* this.discard();
    }
    if (!this.#prepared) yield* this.#prepare();
    const moved = yield* io.impatient.attempt("rename", this.#path, lock);
    this.refusal = failed(moved) ? moved : undefined;
    if (!failed(moved)) this.#prepared = false;
    // Windows, and a sticky directory with another user's lock, say that it is not permitted.
    else if (!failed(moved, "ENOTEMPTY", "EEXIST", "ENOTDIR", "EPERM", "EACCES", "EBUSY")) {
      throw moved;
    }
    return !failed(moved);
  }

  /** What cannot be removed now is empty, and `sweep` removes it later. */
  *discard(): Steps {
    if (!this.#prepared) return;
    this.#prepared = false;
    yield* this.#io.steady.attempt("rmdir", this.#inner);
    yield* this.#io.steady.attempt("rmdir", this.#path);
  }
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
  const candidate = new Candidate(io, io.paths.parent(path), token);
  const line = new Waiters(io, companionPath(io, path, "wait"), token);
  const watch = new Watch(io, lock, stale);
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
      if (ahead === 0 && holders.length === 0 && (yield* candidate.become(lock))) {
        // Unless `sweep` emptied the candidate while this process was paused.
        const held = yield* io.steady.attempt("lstat", io.paths.child(lock, token));
        if (held) return hold = new Hold(io, lock, token, stale ?? DEFAULT_STALE);
      }
      holders = [];
      for (const name of yield* watch.entries()) {
        const users = own.get(name);
        if (users?.size && io.blocking && [...users].every(({ retired }) => retired)) {
          users.add(io.progress);
          return new Hold(io, lock, name, parseHolder(name)?.stale ?? DEFAULT_STALE);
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
        const denied = holders.length === 0 && failed(candidate.refusal, "EPERM", "EACCES");
        throw denied ? candidate.refusal : timedOut(io, lock, timeout, holders[0]);
      }
      hurried = 0;
      // The first in line looks often, since the lock stands idle until it does.
      const pause = ahead > 0 ? 2 + 3 * ahead : waited < PATIENCE_MS ? 12 : 1 + waited / 200;
      yield* io.sleep(Math.min(io.jitter(Math.min(pause, 25)), timeout - waited));
      if (needed && !(yield* needed())) return undefined;
    }
  } finally {
    if (!hold) own.delete(token);
    yield* candidate.discard();
    yield* line.leave();
  }
}
