import { FileError } from "../runtime/error.ts";
import { withChange } from "./core/change/change.ts";
import { optionsObject } from "./core/input/arguments.ts";
import {
  DEFAULT_SETTINGS,
  holds,
  lockTiming,
  type Request,
  requestOf,
} from "./core/input/settings.ts";
import { type Hold, lockLost } from "./core/lock/hold.ts";
import { explained, type Job, ownFile } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { Lock, LockSync, LockTiming } from "./options.ts";
import { DEFAULT_TIMEOUT } from "./core/lock/acquire.ts";

/** Options of {@linkcode lock}. */
export interface LockOptions extends LockTiming {
  /** Cancels the wait. It has no effect once the lock is held. */
  signal?: AbortSignal;
}

function lockRequest(sync: boolean, path: unknown, given: LockOptions | undefined): Request {
  const options = optionsObject(given);
  return requestOf(sync, path, { signal: options.signal, lock: lockTiming(options) });
}

/** `wrap` makes the caller's handle from its signal and a way to release it. */
function lockJob<L extends object>(
  request: Request,
  wrap: (signal: AbortSignal, release: <T>(perform: (job: Job<void>) => T) => T) => L,
): Job<L> {
  let kept: Hold | undefined;
  function handleFor(hold: Hold): L {
    const lost = new AbortController();
    hold.onLost = () => lost.abort(explained({ request, verb: "keep" }, lockLost()));
    const timeout = Math.max(request.settings.lock?.timeout ?? 0, DEFAULT_TIMEOUT);
    const settings = { ...request.settings, lock: { timeout }, held: hold };
    const handle = wrap(lost.signal, (perform) => {
      // The calls that are made from now on are not the holder's, and go past nobody.
      if (!request.io.sync) hold.lent = false;
      return perform({
        request: { ...request, io: request.io.steady.anew(request.io.sync), settings },
        verb: "unlock",
        files: [],
        *steps({ io }) {
          const failure = yield* hold.release(io.steady);
          if (failure) throw failure;
        },
      });
    });
    holds.set(handle, hold);
    return handle;
  }
  return {
    request,
    verb: "lock",
    files: ownFile(request, "follows"),
    keeps: () => kept,
    steps: (request) =>
      // deno-lint-ignore require-yield
      withChange(request, function* (op) {
        // Until the caller has a way to release it, a failure must.
        const handle = handleFor(op.hold!);
        kept = op.detachLock();
        return handle;
      }, () => {}),
  };
}

/** Async calls under the lock that cannot be finished first must not keep it held for good. */
function releaseNow(job: Job<void>): void {
  try {
    performSync(job);
  } catch (error) {
    if (!(error instanceof FileError) || error.code !== "ELOCKED") throw error;
    performSync({ ...job, request: { ...job.request, settings: DEFAULT_SETTINGS } });
  }
}

/**
 * Takes a file's lock, which Deno, Bun and Node processes and their worker threads all share. The
 * file need not exist. The lock is advisory: it excludes only other users of this library's lock.
 *
 * A holder that dies or is stopped loses the lock to exactly one waiter, and can then no longer commit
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
  return await perform(lockJob(lockRequest(false, path, options), (signal, releaseBy): Lock => {
    const release = (): Promise<void> =>
      releaseBy(perform).catch((error) => {
        // A callback under the lock is still running, or awaits this. The lock goes when it has ended.
        if (error instanceof FileError && error.code === "ELOCKED") release().catch(() => {});
        throw error;
      });
    return { signal, release, [Symbol.asyncDispose]: release };
  }));
}

/**
 * The Sync twin of {@linkcode lock}. With no `stale`, the lock is kept however long your own work
 * blocks the thread. If you give one, it must outlast that work.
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
  return performSync(lockJob(lockRequest(true, path, options), (signal, releaseBy): LockSync => {
    const release = (): void => releaseBy(releaseNow);
    return { signal, release, [Symbol.dispose]: release };
  }));
}
