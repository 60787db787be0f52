import { remove } from "./core/change/remove.ts";
import { only } from "./core/input/arguments.ts";
import { refuseDryRun } from "./core/input/misspelt.ts";
import { CHANGE_OPTIONS, requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { ChangeOptions } from "./options.ts";

/** Options of {@linkcode removeAtomic}. */
export interface RemoveOptions extends ChangeOptions {
  /** Remove a file that has no write bit. */
  force?: boolean;
  /** `true` removes the file that a symbolic link names. By default the link itself goes. */
  followSymlinks?: boolean;
}

function job(sync: boolean, path: unknown, options: RemoveOptions | undefined): Job<void> {
  refuseDryRun(options, false, "leave the call out instead");
  const known = only(options, [...CHANGE_OPTIONS, "force", "followSymlinks"]);
  const request = requestOf(sync, path, known, { lock: true, followSymlinks: false });
  return {
    request,
    verb: "remove",
    restartable: true,
    steps: remove,
  };
}

/**
 * Deletes a file for good, with its backups and checksum files, so that neither a power cut nor a
 * recovery brings it back. A file that is missing already is no error. Damaged versions that were
 * kept aside stay.
 *
 * @example Nothing is left to recover
 * ```ts
 * import { removeAtomic, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const directory = await Deno.makeTempDir();
 * const path = `${directory}/token.txt`;
 * for (const text of ["one", "two"]) await writeAtomic(path, text, { backup: true, checksum: true });
 * await removeAtomic(path);
 * assert.deepEqual([...Deno.readDirSync(directory)], []);
 * ```
 *
 * @param path The file.
 * @param options How to remove it. `lock` is on by default.
 */
export async function removeAtomic(path: string | URL, options?: RemoveOptions): Promise<void> {
  await perform(job(false, path, options));
}

/**
 * The Sync twin of {@linkcode removeAtomic}.
 *
 * @example Remove a file
 * ```ts
 * import { removeAtomicSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = Deno.makeTempFileSync();
 * removeAtomicSync(path);
 * assert.throws(() => Deno.statSync(path));
 * ```
 *
 * @param path The file.
 * @param options How to remove it. `lock` is on by default.
 */
export function removeAtomicSync(path: string | URL, options?: RemoveOptions): void {
  performSync(job(true, path, options));
}
