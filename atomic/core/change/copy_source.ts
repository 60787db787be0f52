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

/** Waits for a writer that is in mid-commit. */
function* findOriginal(io: Io, source: GivenPath): Steps<Original> {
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

/** `directory` is how the source's was before the copy began. */
function* isOneVersion(
  io: Io,
  { path, stat }: Original,
  directory: Stat,
  copy: string,
): Steps<boolean> {
  const atRest = function* (): Steps<Stat | undefined> {
    return isUnsettled(yield* peek(io, path, stat), stat)
      ? undefined
      : yield* io.call("lstat", path);
  };
  const now = yield* atRest();
  if (now && sameStamp(stat, now) && !isRecent(io, stat)) return true;
  // An in-place write would have made its lock and its record there.
  const since = yield* io.call("lstat", io.paths.parent(path));
  if (sameStamp(directory, since) && !isRecent(io, directory) && now) return true;
  return now !== undefined && (yield* sameContent(io, copy, path)) &&
    sameStamp(now, yield* atRest());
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

/** The lock goes with a directory that is replaced, and a link may since lead to another file. */
function* covers(io: Io, hold: Hold, path: string): Steps<boolean> {
  return hold.path === companionPath(io, path, "lock") && hold.state === "held" &&
    (yield* lookAt(io, hold.directory)) !== undefined;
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
      const original = yield* about(source, findOriginal(io, source), "the source");
      const directory = yield* io.call("lstat", io.paths.parent(original.path));
      const copy = yield* stageCopy(op, original, verify);
      const locked = hold && (yield* covers(io, hold, original.path));
      if (locked || (directory && (yield* isOneVersion(io, original, directory, copy.temp.path)))) {
        return copy;
      }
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
