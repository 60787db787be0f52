import { writeJob } from "./core/change/write.ts";
import { requestOf } from "./core/input/settings.ts";
import { withSource } from "./core/input/source.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { Data, DataSync, WriteOptions } from "./options.ts";

function job(sync: boolean, path: unknown, data: unknown, options?: WriteOptions): Job<void> {
  return withSource(sync, data, (source) => writeJob(requestOf(sync, path, options), source));
}

/**
 * Replaces a file, or creates it. A reader sees the whole old file or the whole new one, also after
 * a crash or a power cut, and when the promise resolves the new one is on disk.
 *
 * Calls on one file take effect in call order. One that a later call supersedes may be skipped; it
 * then resolves once the later content is on disk.
 *
 * @example Write text, then a stream
 * ```ts
 * import { writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/greeting.txt`;
 * await writeAtomic(path, "hello\n");
 * await writeAtomic(path, new Response("goodbye\n").body!, { mode: 0o600 });
 * assert.equal(await Deno.readTextFile(path), "goodbye\n");
 * ```
 *
 * @param path The file. A symbolic link is followed and kept.
 * @param data The new content. Streams and iterables are written in constant memory.
 * @param options How to write it.
 */
export async function writeAtomic(
  path: string | URL,
  data: Data,
  options?: WriteOptions,
): Promise<void> {
  await perform(job(false, path, data, options));
}

/**
 * The Sync twin of {@linkcode writeAtomic}.
 *
 * @example Write bytes
 * ```ts
 * import { writeAtomicSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/data.bin`;
 * writeAtomicSync(path, new Uint16Array([1, 2]));
 * assert.equal(Deno.statSync(path).size, 4);
 * ```
 *
 * @param path The file. A symbolic link is followed and kept.
 * @param data The new content.
 * @param options How to write it.
 */
export function writeAtomicSync(path: string | URL, data: DataSync, options?: WriteOptions): void {
  performSync(job(true, path, data, options));
}
