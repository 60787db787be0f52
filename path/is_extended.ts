import { assertString, hasExtendedPrefix } from "./_syntax.ts";

/**
 * Tells whether Windows takes a path literally, which it does after exactly `\\?\` or `\??\`.
 *
 * Only the prefix is examined. `\\.\` and `//?/` do not count: Windows normalises what follows.
 *
 * @example
 * ```ts
 * import { isExtendedPath } from "@intact/fs/path";
 * import assert from "node:assert/strict";
 *
 * assert.equal(isExtendedPath(String.raw`\\?\C:\data`), true);
 * assert.equal(isExtendedPath(String.raw`C:\data`), false);
 * assert.equal(isExtendedPath("//?/C:/data"), false);
 * ```
 *
 * @param path Any string.
 * @returns Whether the path has an extended prefix.
 * @throws {TypeError} If `path` is not a string.
 */
export function isExtendedPath(path: string): boolean {
  assertString(path, "path");
  return hasExtendedPrefix(path);
}
