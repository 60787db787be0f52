import { perform, performSync } from "../atomic/core/order/perform.ts";
import { readJob } from "./core/read_job.ts";
import type { ReadOptions } from "./options.ts";

/**
 * Reads a JSON file as strictly as `readText` reads text. Comments and trailing commas are
 * allowed, as in tsconfig.json. Malformed JSON is a `SyntaxError` with the file, line, column and
 * cause. Numbers are read as `JSON.parse` reads them.
 *
 * @example Heal a file that a power cut has filled with NULs
 * ```ts
 * import { readJson, writeJson } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/settings.json`;
 * for (const volume of [3, 4]) await writeJson(path, { volume }, { backup: true });
 * await Deno.writeFile(path, new Uint8Array(18));
 * assert.deepEqual(await readJson(path, { recover: true }), { volume: 3 });
 * ```
 *
 * @typeParam T What the file holds. It is not checked.
 * @param path The file.
 * @param options How to read it. With `recover`, malformed JSON counts as damage.
 * @returns The value.
 */
export async function readJson<T = unknown>(
  path: string | URL,
  options?: ReadOptions<T>,
): Promise<T> {
  return await perform(readJob(false, path, options, "json")) as T;
}

/**
 * The Sync twin of {@linkcode readJson}.
 *
 * @example A comment is fine, but a file that is cut short is not
 * ```ts
 * import { readJsonSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = Deno.makeTempFileSync();
 * Deno.writeTextFileSync(path, "[1, 2,] // Ports");
 * assert.deepEqual(readJsonSync(path), [1, 2]);
 * Deno.writeTextFileSync(path, "[1, 2,");
 * assert.throws(() => readJsonSync(path), /line 1, column 7: .* cut short/);
 * ```
 *
 * @typeParam T What the file holds. It is not checked.
 * @param path The file.
 * @param options How to read it. With `recover`, malformed JSON counts as damage.
 * @returns The value.
 */
export function readJsonSync<T = unknown>(path: string | URL, options?: ReadOptions<T>): T {
  return performSync(readJob(true, path, options, "json")) as T;
}
