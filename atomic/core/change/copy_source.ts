// Copies one version of a file that others may be overwriting where it is.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { lookAt } from "../disk/look.ts";
import { companionPath } from "../disk/names.ts";
import { isRecent, resolve, sameStamp } from "../disk/resolve.ts";
import { sameContent } from "../disk/sha256.ts";
import { fileOnly, type GivenPath } from "../input/arguments.ts";
import { acquire, DEFAULT_TIMEOUT } from "../lock/acquire.ts";
import { type Hold, writerAtWork } from "../lock/hold.ts";
import { Watch } from "../lock/takeover.ts";
import { about } from "../order/job.ts";
import { isUnsettled, peek } from "../record/sighting.ts";
import type { Change } from "./change.ts";
import { type Original, sourceChanged, stageCopy, type StagedCopy } from "./copy.ts";

const MOST_TRIES = 10;
/** Brief, since the copy may hold its destination's lock, which that holder may want next. */
const LOCK_TIMEOUT = 250;

/** Waits for a writer that is in mid-commit, and lets `hold` go for that. */
function* findOriginal(io: Io, source: GivenPath, hold: Hold | undefined): Steps<Original> {
  const started = io.fs.clock.elapsed();
  for (;;) {
    const target = yield* resolve(io, source.absolute, true);
    fileOnly(source)(target);
    const { path } = target;
    const stat = yield* lookAt(io, path);
    const record = yield* peek(io, path, stat);
    if (!isUnsettled(record, stat)) {
      if (!stat) throw new Failure("ENOENT");
      // So that a source which cannot be read is blamed, and not the destination.
      yield* io.attempt("close", yield* io.call("open", path, "read", 0));
      return { path, stat };
    }
    if (hold) yield* hold.release(io.steady);
    const watch = new Watch(io, companionPath(io, path, "lock"), undefined);
    // In this order: a writer removes its record before it lets go of the lock.
    const movesOn = (yield* writerAtWork(io, watch)) ||
      record?.directory !== (yield* peek(io, path, stat))?.directory;
    if (!movesOn || io.fs.clock.elapsed() - started > DEFAULT_TIMEOUT) {
      throw new Failure("ECORRUPT", "a write to it is unfinished; wait, or call recover()");
    }
    yield* io.sleep(io.jitter(5));
  }
}

/** Call this before the copy begins, and what it returns once the copy has been made. */
function* witness(io: Io, { path, stat }: Original): Steps<(copy: string) => Steps<boolean>> {
  const parent = io.paths.parent(path);
  const directory = yield* io.call("lstat", parent);
  const fileWasQuiet = !isRecent(io, stat);
  const directoryWasQuiet = directory && !isRecent(io, directory);
  const atRest = function* (): Steps<Stat | undefined> {
    return isUnsettled(yield* peek(io, path, stat), stat)
      ? undefined
      : yield* io.call("lstat", path);
  };
  return function* isOneVersion(copy) {
    const now = yield* atRest();
    if (!now) return false;
    if (fileWasQuiet && sameStamp(stat, now)) return true;
    // An in-place write would have made its lock and its record there.
    if (directoryWasQuiet && sameStamp(directory, yield* io.call("lstat", parent))) return true;
    return (yield* sameContent(io, copy, path)) && sameStamp(now, yield* atRest());
  };
}

/** Nothing if the lock is busy, or may not be made. */
function* tryLock(io: Io, path: string): Steps<Hold | undefined> {
  try {
    return yield* acquire(io, path, { timeout: io.progress.waited + LOCK_TIMEOUT });
  } catch (error) {
    if (!failed(error)) throw error;
    return undefined;
  }
}

/**
 * A source that has not kept still is copied again, under its lock if that can be had. What changes
 * it then is not this library, and is the business of `verify`.
 */
export function* copyOneVersion(op: Change, source: GivenPath, verify: boolean): Steps<StagedCopy> {
  const { io } = op;
  let hold: Hold | undefined;
  try {
    for (let tries = 1; tries <= MOST_TRIES; tries++) {
      const original = yield* about(source, findOriginal(io, source, hold), "the source");
      const isOneVersion = yield* witness(io, original);
      const copy = yield* stageCopy(op, original, verify);
      // A link may since lead to another file, and a lock goes with a directory that is replaced.
      const lock = companionPath(io, original.path, "lock");
      const locked = hold?.path === lock && (yield* hold.stands(io));
      if (locked || (yield* isOneVersion(copy.temp.path))) return copy;
      yield* copy.temp.dispose();
      if (hold) yield* hold.release(io.steady);
      hold = yield* tryLock(io, original.path);
    }
    throw sourceChanged();
  } finally {
    // A lock that cannot be removed goes stale.
    if (hold) yield* hold.release(io.steady);
  }
}
