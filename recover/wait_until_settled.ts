import { notAFile, sameStamp } from "../atomic/core/disk/resolve.ts";
import { only } from "../atomic/core/input/arguments.ts";
import { type Request, requestOf } from "../atomic/core/input/settings.ts";
import type { Job } from "../atomic/core/order/job.ts";
import { perform, performSync } from "../atomic/core/order/perform.ts";
import { amount } from "../runtime/checks.ts";
import type { Steps } from "../runtime/drivers.ts";
import { failed, Failure } from "../runtime/failure.ts";
import type { Stat } from "../runtime/file_system.ts";

/** Options of {@linkcode waitUntilSettled}. */
export interface SettleOptions {
  /** For how many milliseconds the file must not change. Defaults to 2,000. */
  quiet?: number;
  /** Milliseconds to wait in all, before `ETIMEDOUT`. Defaults to 60,000, and may be `Infinity`. */
  timeout?: number;
  /** Cancels the wait. */
  signal?: AbortSignal;
}

function* wait({ io, path }: Request, quiet: number, timeout: number): Steps {
  const { clock } = io.fs;
  const started = clock.elapsed();
  let seen: Stat | undefined;
  // By our own clock: the file's times may be another machine's, or those of what is being copied.
  for (let since = started;;) {
    const found = yield* io.attempt("stat", path.absolute);
    if (failed(found) && !(io.fs.windows && failed(found, "EPERM", "EBUSY"))) throw found;
    const stat = failed(found) ? undefined : found;
    if (stat && stat.kind !== "file") throw notAFile(stat);
    const now = clock.elapsed();
    if (!sameStamp(seen, stat)) [seen, since] = [stat, now];
    if (stat && now - since >= quiet) return;
    const left = started + timeout - now;
    if (left <= 0) {
      const state = stat ? `had not kept still for ${quiet} ms` : "still did not exist";
      throw new Failure("ETIMEDOUT", `it ${state} after ${timeout} ms; raise timeout`);
    }
    yield* io.sleep(Math.min(Math.max(quiet / 10, 5), 100, left));
  }
}

function job(sync: boolean, path: unknown, options: SettleOptions | undefined): Job<void> {
  const request = requestOf(sync, path, { ...only(options, ["signal"]), retryTimeout: 0 });
  const quiet = amount("quiet", options?.quiet) ?? 2000;
  const timeout = amount("timeout", options?.timeout) ?? 60_000;
  return {
    request,
    verb: "wait for",
    files: [],
    steps: (request) => wait(request, quiet, timeout),
  };
}

/**
 * Waits until another program's file exists, and its size and times have stopped changing. This is
 * a heuristic: a writer that pauses for longer than `quiet` looks finished.
 *
 * @example Wait for an upload
 * ```ts
 * import { waitUntilSettled } from "@intact/fs";
 *
 * const path = `${await Deno.makeTempDir()}/upload.csv`;
 * await Promise.all([waitUntilSettled(path, { quiet: 50 }), Deno.writeTextFile(path, "a,b\n")]);
 * ```
 *
 * @param path The file.
 * @param options How long to wait.
 */
export async function waitUntilSettled(path: string | URL, options?: SettleOptions): Promise<void> {
  await perform(job(false, path, options));
}

/**
 * The Sync twin of {@linkcode waitUntilSettled}.
 *
 * @example Give up on a file that never comes
 * ```ts
 * import { waitUntilSettledSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * assert.throws(() => waitUntilSettledSync("never.csv", { timeout: 10 }), { code: "ETIMEDOUT" });
 * ```
 *
 * @param path The file.
 * @param options How long to wait.
 */
export function waitUntilSettledSync(path: string | URL, options?: SettleOptions): void {
  performSync(job(true, path, options));
}
