import { perform, performSync } from "../atomic/core/order/perform.ts";
import { readJob } from "./core/read_job.ts";
import type { ReadOptions } from "./options.ts";

/** Options of {@linkcode readBytes}. */
export type ReadBytesOptions<D> = Omit<ReadOptions<D>, "encoding">;

/**
 * Reads one whole version of a file, never a part of a write. Any bytes can be meant, NULs too, so
 * only `checksum` can tell that a file is damaged.
 *
 * @example Check a file as it is read
 * ```ts
 * import { readBytes, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/key.bin`;
 * await writeAtomic(path, Uint8Array.of(0, 1, 2), { checksum: true });
 * assert.deepEqual(await readBytes(path, { checksum: true }), Uint8Array.of(0, 1, 2));
 * ```
 *
 * @typeParam D The type of `default`.
 * @param path The file.
 * @param options How to read it.
 * @returns The bytes.
 */
export async function readBytes<D = never>(
  path: string | URL,
  options?: ReadBytesOptions<D>,
): Promise<Uint8Array | D> {
  return await perform(readJob(false, path, options, "bytes")) as Uint8Array | D;
}

/**
 * The Sync twin of {@linkcode readBytes}.
 *
 * @example A default for a missing file
 * ```ts
 * import { readBytesSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * assert.equal(readBytesSync(`${Deno.makeTempDirSync()}/none`, { default: null }), null);
 * ```
 *
 * @typeParam D The type of `default`.
 * @param path The file.
 * @param options How to read it.
 * @returns The bytes.
 */
export function readBytesSync<D = never>(
  path: string | URL,
  options?: ReadBytesOptions<D>,
): Uint8Array | D {
  return performSync(readJob(true, path, options, "bytes")) as Uint8Array | D;
}
