import { perform, performSync } from "../atomic/core/order/perform.ts";
import { readJob } from "./core/read_job.ts";
import type { ReadOptions } from "./options.ts";

/**
 * Reads a text file strictly. Crash damage is `ECORRUPT`, and bytes that fit no listed encoding are
 * `EILSEQ`: never garbage, and never replacement characters. A byte-order mark is obeyed and
 * dropped, and line ends stay as they are.
 *
 * @example A file of NULs is not taken for text
 * ```ts
 * import { readText } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/notes.txt`;
 * assert.equal(await readText(path, { default: "" }), "");
 * await Deno.writeFile(path, new Uint8Array(100));
 * await assert.rejects(readText(path, { default: "" }), { code: "ECORRUPT" });
 * ```
 *
 * @typeParam D The type of `default`.
 * @param path The file.
 * @param options How to read it.
 * @returns The text.
 */
export async function readText<D = never>(
  path: string | URL,
  options?: ReadOptions<D>,
): Promise<string | D> {
  return await perform(readJob(false, path, options, "text")) as string | D;
}

/**
 * The Sync twin of {@linkcode readText}.
 *
 * @example Fall back on a code page
 * ```ts
 * import { readTextSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = Deno.makeTempFileSync();
 * Deno.writeFileSync(path, new Uint8Array([0x63, 0x61, 0x66, 0xe9]));
 * assert.equal(readTextSync(path, { encoding: ["utf-8", "windows-1252"] }), "café");
 * ```
 *
 * @typeParam D The type of `default`.
 * @param path The file.
 * @param options How to read it.
 * @returns The text.
 */
export function readTextSync<D = never>(path: string | URL, options?: ReadOptions<D>): string | D {
  return performSync(readJob(true, path, options, "text")) as string | D;
}
