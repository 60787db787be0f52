import type { Steps } from "../runtime/drivers.ts";
import { withChange } from "./core/change/change.ts";
import { optionsObject } from "./core/input/arguments.ts";
import { holds, lockTiming, type Request, requestOf } from "./core/input/settings.ts";
import { lockLost } from "./core/lock/hold.ts";
import { explained, type Job, perform, performSync } from "./core/order/job.ts";
import { lockingOnly } from "./core/order/places.ts";
import type { Lock, LockSync, LockTiming } from "./options.ts";

/** Options of {@linkcode lock}. */
export interface LockOptions extends LockTiming {
  /** Cancels the wait. It has no effect once the lock is held. */
  signal?: AbortSignal;
}

function lockRequest(blocking: boolean, path: unknown, given: LockOptions | undefined): Request {
  const options = optionsObject(given);
  return requestOf(blocking, path, { signal: options.signal, lock: lockTiming(options) });
}

/** `wrap` makes the caller's handle from its signal and the job that releases it. */
function lockJob<L extends object>(
  request: Request,
  wrap: (signal: AbortSignal, release: Job<void>) => L,
): Job<L> {
  const steps = (): Steps<L> =>
    // deno-lint-ignore require-yield
    withChange(request, function* (op) {
      const hold = op.detachLock();
      const io = request.io.steady;
      const lost = new AbortController();
      hold.onLost = () => lost.abort(explained({ request, verb: "keep" }, lockLost()));
      const handle = wrap(lost.signal, {
        request: { ...request, io, settings: { ...request.settings, lock: undefined, held: hold } },
        verb: "unlock",
        places: [],
        *steps() {
          const failure = yield* hold.release(io);
          if (failure) throw failure;
        },
      });
      holds.set(handle, hold);
      return handle;
    }, () => {});
  return { request, verb: "lock", places: lockingOnly(request), steps };
}

/**
 * Takes a file's lock, which Deno, Bun and Node processes and their worker threads all share. The
 * file need not exist. The lock is advisory: it excludes only other users of this library's lock.
 *
 * A holder that dies or stalls loses the lock to exactly one waiter, and can then no longer commit
 * a write under it. Side effects of your own are not fenced like that; watch the lock's `signal`.
 *
 * @example Make two changes with nobody in between
 * ```ts
 * import { appendAtomic, lock, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/jobs.txt`;
 * await using held = await lock(path, { timeout: 5000 });
 * await writeAtomic(path, "first\n", { lock: held });
 * await appendAtomic(path, "second\n", { lock: held });
 * assert.equal(await Deno.readTextFile(path), "first\nsecond\n");
 * ```
 *
 * @param path The file to lock.
 * @param options How long to wait.
 * @returns The lock, which keeps no process alive.
 */
export async function lock(path: string | URL, options?: LockOptions): Promise<Lock> {
  return await perform(lockJob(lockRequest(false, path, options), (signal, job): Lock => {
    const release = (): Promise<void> => perform(job);
    return { signal, release, [Symbol.asyncDispose]: release };
  }));
}

/**
 * The Sync twin of {@linkcode lock}. The lock is refreshed by a timer and during this library's
 * Sync calls, so give a `stale` that outlasts your longest stretch of other blocking work.
 *
 * @example Find that a lock is taken
 * ```ts
 * import { lockSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/jobs.txt`;
 * using _held = lockSync(path);
 * assert.throws(() => lockSync(path), { code: "ELOCKED" });
 * ```
 *
 * @param path The file to lock.
 * @param options How long to wait.
 * @returns The lock, which keeps no process alive.
 */
export function lockSync(path: string | URL, options?: LockOptions): LockSync {
  return performSync(lockJob(lockRequest(true, path, options), (signal, job): LockSync => {
    const release = (): void => performSync(job);
    return { signal, release, [Symbol.dispose]: release };
  }));
}
