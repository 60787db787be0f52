import { writeJob } from "./core/change/write.ts";
import { requestOf } from "./core/input/settings.ts";
import { memorySource } from "./core/input/source.ts";
import { indentOf } from "./core/json/layout.ts";
import { printJson } from "./core/json/print.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import { jsonFormat, maxBytesOf } from "./core/versions/read_text.ts";
import type { JsonOptions, WriteOptions } from "./options.ts";

/** Options of {@linkcode writeJson}. */
export interface WriteJsonOptions extends WriteOptions, JsonOptions {}

function job(
  sync: boolean,
  path: unknown,
  value: unknown,
  options?: WriteJsonOptions,
): Job<void> {
  const request = requestOf(sync, path, options);
  const format = jsonFormat(request.settings.encodings, maxBytesOf(undefined));
  return writeJob(request, memorySource([printJson(value, indentOf(options?.indent))]), { format });
}

/**
 * Writes a value as JSON, with two spaces of indentation and a final newline, as safely as
 * `writeAtomic` does. What `JSON.stringify` would silently turn into `null` or `{}` (`NaN`,
 * `Infinity`, a `Map`, a `Set`, a promise) is a `TypeError`. A `bigint` is written in full.
 *
 * @example Save settings, and keep the version before
 * ```ts
 * import { writeJson } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/settings.json`;
 * await writeJson(path, { theme: "light" });
 * await writeJson(path, { theme: "dark" }, { backup: true });
 * assert.equal(await Deno.readTextFile(`${path}.bak`), '{\n  "theme": "light"\n}\n');
 * ```
 *
 * @param path The file.
 * @param value What to write. It is read when the call starts.
 * @param options How to write it.
 */
export async function writeJson(
  path: string | URL,
  value: unknown,
  options?: WriteJsonOptions,
): Promise<void> {
  await perform(job(false, path, value, options));
}

/**
 * The Sync twin of {@linkcode writeJson}.
 *
 * @example Write one line
 * ```ts
 * import { writeJsonSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/list.json`;
 * writeJsonSync(path, [1, 2], { indent: 0 });
 * assert.equal(Deno.readTextFileSync(path), "[1,2]\n");
 * ```
 *
 * @param path The file.
 * @param value What to write.
 * @param options How to write it.
 */
export function writeJsonSync(
  path: string | URL,
  value: unknown,
  options?: WriteJsonOptions,
): void {
  performSync(job(true, path, value, options));
}
