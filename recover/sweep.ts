import { realDirectory } from "../atomic/core/disk/resolve.ts";
import { only } from "../atomic/core/input/arguments.ts";
import { refuseDryRun } from "../atomic/core/input/misspelt.ts";
import { requestOf } from "../atomic/core/input/settings.ts";
import type { Job } from "../atomic/core/order/job.ts";
import { perform, performSync } from "../atomic/core/order/perform.ts";
import { amount, flag } from "../runtime/checks.ts";
import { sweepDirectory } from "./core/abandoned.ts";

const HOUR = 3_600_000;

/** Options of {@linkcode sweep}. */
export interface SweepOptions {
  /** Also sweep the directories inside. Symbolic links are never followed. */
  recursive?: boolean;
  /** Leave what has changed within this many milliseconds. Defaults to an hour. */
  olderThan?: number;
  /** Only say what would be removed. */
  dryRun?: boolean;
  /** Cancels the rest of the sweep. */
  signal?: AbortSignal;
}

function job(sync: boolean, dir: unknown, options: SweepOptions | undefined): Job<string[]> {
  const request = requestOf(sync, dir, { ...only(options, ["signal"]), retryTimeout: 0 });
  refuseDryRun(options, true);
  const sweeping = {
    recursive: flag("recursive", options?.recursive, false),
    olderThan: amount("olderThan", options?.olderThan) ?? HOUR,
    dryRun: flag("dryRun", options?.dryRun, false),
  };
  return {
    request,
    verb: "sweep",
    files: [],
    *steps({ io, path }) {
      const swept: string[] = [];
      yield* sweepDirectory(
        { ...sweeping, io },
        yield* realDirectory(io, path.absolute, []),
        swept,
      );
      return swept.map((each) => io.paths.show(each)).sort();
    },
  };
}

/**
 * Removes the staging files and locks that killed processes have left in a directory. It leaves
 * whatever belongs to a process known to be alive, whatever a recovery still needs, and every
 * backup, checksum file and damaged version.
 *
 * @example Tidy up at start
 * ```ts
 * import { sweep } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const directory = await Deno.makeTempDir();
 * await Deno.writeTextFile(`${directory}/.intact-tmp-0123456789abcdef`, "half a fi");
 * await Deno.writeTextFile(`${directory}/notes.tmp`, "not ours");
 * assert.equal((await sweep(directory, { olderThan: 0 })).length, 1);
 * ```
 *
 * @param dir The directory.
 * @param options What to sweep.
 * @returns The absolute paths of what it removed, sorted.
 */
export async function sweep(dir: string | URL, options?: SweepOptions): Promise<string[]> {
  return await perform(job(false, dir, options));
}

/**
 * The Sync twin of {@linkcode sweep}.
 *
 * @example See what would go
 * ```ts
 * import { sweepSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(sweepSync(Deno.makeTempDirSync(), { recursive: true, dryRun: true }), []);
 * ```
 *
 * @param dir The directory.
 * @param options What to sweep.
 * @returns The absolute paths of what it removed, sorted.
 */
export function sweepSync(dir: string | URL, options?: SweepOptions): string[] {
  return performSync(job(true, dir, options));
}
