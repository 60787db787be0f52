// Lets a reader, who takes no lock, tell damage from a writer at work.

import { lookAt } from "../../atomic/core/disk/look.ts";
import { companionPath } from "../../atomic/core/disk/names.ts";
import { resolve, sameStamp, type Target } from "../../atomic/core/disk/resolve.ts";
import { fileOnly } from "../../atomic/core/input/arguments.ts";
import type { Request } from "../../atomic/core/input/settings.ts";
import { DEFAULT_TIMEOUT } from "../../atomic/core/lock/acquire.ts";
import { writerAtWork } from "../../atomic/core/lock/hold.ts";
import { Watch } from "../../atomic/core/lock/takeover.ts";
import { isUnsettled, peek, type Sighting } from "../../atomic/core/record/sighting.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed, Failure } from "../../runtime/failure.ts";

/** After this many looks at a file that will not keep still, the last one counts. */
const MOST_LOOKS = 20;
/** During a "swap", and while Windows renames over a file, others can briefly find nothing there. */
const ABSENT_LOOKS = 3;

export interface Look<T> {
  value: T;
  /** Whether it found nothing wrong. If so, it stands although the file has been replaced since. */
  good: boolean;
  /** Whether it saw the file change. */
  shaky?: boolean;
}

function* attempt<T>(steps: Steps<Look<T>>): Steps<Look<T> | Failure> {
  try {
    return yield* steps;
  } catch (error) {
    if (failed(error)) return error;
    throw error;
  }
}

/** Repeats `look` until no writer has got in its way. */
export function* steadily<T>(
  { io, path }: Request,
  look: (target: Target, record: Sighting | undefined) => Steps<Look<T>>,
): Steps<T> {
  const started = io.fs.clock.elapsed();
  // By the file, since a link may come to lead to another.
  const watches = new Map<string, Watch>();
  const pause = (ms: number): Steps => {
    if (io.fs.clock.elapsed() - started <= DEFAULT_TIMEOUT) return io.sleep(io.jitter(ms));
    throw new Failure("ELOCKED", `a writer was still changing it after ${DEFAULT_TIMEOUT} ms`);
  };
  for (let looks = 1, waits = 0;;) {
    let target = yield* resolve(io, path.absolute, true);
    // Another client of the file system may have made or replaced it.
    const [first = target.path] = target.missing;
    if (!sameStamp(target.stat, yield* lookAt(io, first))) {
      target = yield* resolve(io, path.absolute, true);
      target.stat &&= yield* lookAt(io, target.path);
    }
    fileOnly(path)(target);
    const before = yield* peek(io, target.path, target.stat);
    const seen = yield* attempt(look(target, before));
    const good = !failed(seen) && seen.good;
    const unsettled = isUnsettled(before, target.stat);
    const watch = watches.get(target.path) ??
      new Watch(io, companionPath(io, target.path, "lock"), undefined);
    watches.set(target.path, watch);
    // In this order: a writer removes its record before it lets go of the lock.
    const busy = before && (unsettled || !good) && (yield* writerAtWork(io, watch));
    const after = yield* peek(io, target.path, target.stat);
    const now = yield* good ? io.call("lstat", target.path) : lookAt(io, target.path);
    const overtaken = before?.directory !== after?.directory &&
      (!good || unsettled || isUnsettled(after, now) && after?.plan?.action !== "swap");
    const changed = !sameStamp(target.stat, now) && (!good || target.stat?.ino === now?.ino);
    const shaken = changed || (!failed(seen) && seen.shaky);
    // Once a writer of ours has been seen, a look that it disturbed never counts.
    if (busy || overtaken || (shaken && waits > 0)) {
      yield* pause(Math.min(++waits, 20));
      continue;
    }
    const absent = !good && (!now || failed(seen, "ENOENT"));
    if (looks++ < (shaken ? MOST_LOOKS : absent ? ABSENT_LOOKS : 0)) {
      if (io.fs.windows && !shaken) yield* io.sleep(5 * looks);
      continue;
    }
    if (failed(seen)) throw seen;
    return seen.value;
  }
}
