import { run, type Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";

/** Enough for a journaling file system to serve many syncs with one commit. */
const WORKERS = 16;

/**
 * Runs `each` on all items: several at once in an async call. After a failure it starts no more,
 * and throws once those under way have ended.
 */
export function* concurrently<T>(io: Io, items: T[], each: (item: T) => Steps): Steps {
  let next = 0;
  let failure: { error: unknown } | undefined;
  function* work(): Steps {
    try {
      while (next < items.length && !failure) {
        io.throwIfAborted();
        yield* each(items[next++]!);
      }
    } catch (error) {
      failure ??= { error };
    }
  }
  if (io.blocking || items.length < 4) yield* work();
  else {yield* io.steady.wait(Promise.all(Array.from({ length: WORKERS }, () =>
      run(io.fs, work()))));}
  if (failure) throw failure.error;
}
