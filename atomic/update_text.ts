import { textEdit } from "./core/change/edits.ts";
import { updateJob } from "./core/change/update.ts";
import { requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { UpdateOptions } from "./options.ts";

function job(
  sync: boolean,
  path: unknown,
  change: (text: string | undefined) => unknown,
  options: UpdateOptions<string> | undefined,
): Job<string> {
  const request = requestOf(sync, path, options, { lock: true, reads: true });
  return updateJob(request, textEdit(change, options));
}

/**
 * Reads a text file, changes it and writes it back, under its lock, so that no other locked change
 * is lost. The encoding and the byte-order mark stay. The callback gets the line ends as they are,
 * and what it returns is written as it is. If that is the same text, nothing is written.
 *
 * @example Add a line unless it is there
 * ```ts
 * import { updateText } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/.gitignore`;
 * const ignore = (text = "") => text.includes("dist/") ? text : `${text}dist/\n`;
 * await updateText(path, ignore);
 * assert.equal(await updateText(path, ignore), "dist/\n");
 * ```
 *
 * @param path The file.
 * @param fn Gets the text, or `undefined` for a missing file, and returns the new text.
 * @param options How to read and write it.
 * @returns The new text.
 */
export async function updateText(
  path: string | URL,
  fn: (text: string | undefined) => string | PromiseLike<string>,
  options?: UpdateOptions<string>,
): Promise<string> {
  return await perform(job(false, path, fn, options));
}

/**
 * The Sync twin of {@linkcode updateText}.
 *
 * @example Change a file in a legacy code page
 * ```ts
 * import { updateTextSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/price.txt`;
 * Deno.writeFileSync(path, new Uint8Array([0x35, 0x80]));
 * const encoding = ["utf-8", "windows-1252"];
 * assert.equal(updateTextSync(path, (text) => `1${text}`, { encoding }), "15€");
 * assert.equal(Deno.statSync(path).size, 3);
 * ```
 *
 * @param path The file.
 * @param fn Gets the text, or `undefined` for a missing file, and returns the new text.
 * @param options How to read and write it.
 * @returns The new text.
 */
export function updateTextSync(
  path: string | URL,
  fn: (text: string | undefined) => string,
  options?: UpdateOptions<string>,
): string {
  return performSync(job(true, path, fn, options));
}
