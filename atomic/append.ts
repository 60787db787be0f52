import { writeJob } from "./core/change/write.ts";
import { requestOf } from "./core/input/settings.ts";
import { withSource } from "./core/input/source.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { Data, DataSync, WriteOptions } from "./options.ts";

/** Options of {@linkcode appendAtomic}. */
export interface AppendOptions extends Omit<WriteOptions, "encoding"> {
  /**
   * How to write text, as in a write. From a list, the first that the file fits is taken, which
   * costs a read of the whole file. The file's own byte-order mark always wins.
   */
  encoding?: string | readonly string[];
}

function job(sync: boolean, path: unknown, data: unknown, options?: AppendOptions): Job<void> {
  return withSource(
    sync,
    data,
    (source) =>
      writeJob(requestOf(sync, path, options, { lock: true, appends: true }), source, {
        append: true,
      }),
  );
}

/**
 * Adds to the end of a file, all or nothing, and creates the file if it is missing. Under the
 * file's lock it copies the file, appends to the copy and commits that, so no reader and no crash
 * ever meets half a record.
 *
 * The copy is an instant clone on XFS and Btrfs. Elsewhere it takes time in proportion to the
 * file's size, though no memory, and appends that queue up in one thread share one copy.
 *
 * For a log, pass `strategy: "in-place"`. That writes only what it adds, keeps the file's inode, and
 * lives with other programs that append. A crash can then leave a part of the append, which
 * `recover` or the next change of the file completes.
 *
 * @example Append two lines
 * ```ts
 * import { appendAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/events.log`;
 * await Promise.all([appendAtomic(path, "started\n"), appendAtomic(path, "stopped\n")]);
 * assert.equal(await Deno.readTextFile(path), "started\nstopped\n");
 * ```
 *
 * @param path The file.
 * @param data What to add.
 * @param options How to write it. `lock` is on by default.
 */
export async function appendAtomic(
  path: string | URL,
  data: Data,
  options?: AppendOptions,
): Promise<void> {
  await perform(job(false, path, data, options));
}

/**
 * The Sync twin of {@linkcode appendAtomic}.
 *
 * @example Append a line
 * ```ts
 * import { appendAtomicSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/events.log`;
 * appendAtomicSync(path, "started\n");
 * assert.equal(Deno.readTextFileSync(path), "started\n");
 * ```
 *
 * @param path The file.
 * @param data What to add.
 * @param options How to write it. `lock` is on by default.
 */
export function appendAtomicSync(
  path: string | URL,
  data: DataSync,
  options?: AppendOptions,
): void {
  performSync(job(true, path, data, options));
}
