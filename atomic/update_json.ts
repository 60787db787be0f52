import { jsonEdit } from "./core/change/edits.ts";
import { updateJob } from "./core/change/update.ts";
import { requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { JsonOptions, UpdateOptions } from "./options.ts";

/** Options of {@linkcode updateJson}. `indent` is for a file that has no layout of its own yet. */
export interface UpdateJsonOptions<T> extends UpdateOptions<T>, JsonOptions {}

function job<T>(
  sync: boolean,
  path: unknown,
  change: (value: T) => T | PromiseLike<T>,
  options: UpdateJsonOptions<T> | undefined,
): Job<T> {
  const request = requestOf(sync, path, options, { lock: true, reads: true });

  return updateJob(request, jsonEdit(request, change, options));
}

/**
 * Reads a JSON file, changes it and writes it back, under its lock, so that no other locked change
 * is lost. Only what the callback changed is rewritten: comments, trailing commas, layout, key
 * order, encoding, and numbers that JavaScript cannot hold all stay. A damaged file is an error,
 * never a missing one. A file that would not fit the JavaScript heap is `EFBIG`.
 *
 * @example Count, from any number of processes
 * ```ts
 * import { updateJson } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/stats.json`;
 * const count = () => updateJson(path, ({ runs }) => ({ runs: runs + 1 }), { default: { runs: 0 } });
 * await Promise.all([count(), count()]);
 * assert.deepEqual(await count(), { runs: 3 });
 * ```
 *
 * @typeParam T What the file holds. It is not checked.
 * @param path The file.
 * @param fn Gets the value, or for a missing file a copy of `default`, and returns the new value.
 * @param options How to read and write it.
 * @returns The new value.
 */
export function updateJson<T>(
  path: string | URL,
  fn: (value: T) => T | PromiseLike<T>,
  options: UpdateJsonOptions<T> & { default: T },
): Promise<T>;
/** Without a `default`, `fn` gets `undefined` for a missing file. */
export function updateJson<T>(
  path: string | URL,
  fn: (value: T | undefined) => T | PromiseLike<T>,
  options?: UpdateJsonOptions<T>,
): Promise<T>;
export async function updateJson<T>(
  path: string | URL,
  fn: (value: T) => T | PromiseLike<T>,
  options?: UpdateJsonOptions<T>,
): Promise<T> {
  return await perform(job(false, path, fn, options));
}

/**
 * The Sync twin of {@linkcode updateJson}.
 *
 * @example The layout and the large number stay
 * ```ts
 * import { updateJsonSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/user.json`;
 * Deno.writeTextFileSync(path, '{ "id": 12345678901234567890, "on": false }');
 * updateJsonSync<object>(path, (user) => ({ ...user, on: true }));
 * assert.equal(Deno.readTextFileSync(path), '{ "id": 12345678901234567890, "on": true }');
 * ```
 *
 * @typeParam T What the file holds. It is not checked.
 * @param path The file.
 * @param fn Gets the value, or for a missing file a copy of `default`, and returns the new value.
 * @param options How to read and write it.
 * @returns The new value.
 */
export function updateJsonSync<T>(
  path: string | URL,
  fn: (value: T) => T,
  options: UpdateJsonOptions<T> & { default: T },
): T;
/** Without a `default`, `fn` gets `undefined` for a missing file. */
export function updateJsonSync<T>(
  path: string | URL,
  fn: (value: T | undefined) => T,
  options?: UpdateJsonOptions<T>,
): T;
export function updateJsonSync<T>(
  path: string | URL,
  fn: (value: T) => T,
  options?: UpdateJsonOptions<T>,
): T {
  return performSync(job(true, path, fn, options));
}
