import { isReservedName } from "./_devices.ts";
import { assertString, hasDrive, PREFIX, splitNames, UNC_PREFIX } from "./_syntax.ts";
import { toExtendedPath } from "./to_extended.ts";

/** Windows' `MAX_PATH`, less the NUL that ends the string. */
const MAX_ORDINARY_LENGTH = 259;

/**
 * Returns the ordinary spelling of an extended path, for messages and for tools that reject the
 * prefix, but only where that names the same file on Windows 10 and 11.
 *
 * Anything else comes back unchanged: a path that is too long without the prefix, one that Windows
 * would normalise to another, one with a name like `aux.c`, and one on neither a drive nor a share.
 *
 * @example
 * ```ts
 * import { fromExtendedPath } from "@intact/fs/path";
 * import assert from "node:assert/strict";
 *
 * assert.equal(fromExtendedPath(String.raw`\\?\C:\data\a.txt`), String.raw`C:\data\a.txt`);
 * assert.equal(fromExtendedPath(String.raw`\\?\UNC\nas\docs`), String.raw`\\nas\docs`);
 *
 * // Without the prefix this would be the file "report".
 * assert.equal(fromExtendedPath(String.raw`\\?\C:\report.`), String.raw`\\?\C:\report.`);
 * ```
 *
 * @param path Any path, extended or not.
 * @returns The ordinary spelling, or `path`.
 * @throws {TypeError} If `path` is not a string.
 */
export function fromExtendedPath(path: string): string {
  assertString(path, "path");
  const ordinary = withoutPrefix(path);
  const sameFile = ordinary !== undefined &&
    ordinary.length <= MAX_ORDINARY_LENGTH &&
    !ordinary.includes("\0") &&
    !splitNames(ordinary).some(needsPrefix) &&
    toExtendedPath(ordinary) === path;
  return sameFile ? ordinary : path;
}

/** The absolute drive or UNC path behind the prefix, if there is one. */
function withoutPrefix(path: string): string | undefined {
  if (path.startsWith(UNC_PREFIX)) return `\\\\${path.slice(UNC_PREFIX.length)}`;
  if (!path.startsWith(PREFIX)) return undefined;
  const rest = path.slice(PREFIX.length);
  return hasDrive(rest) && rest[2] === "\\" ? rest : undefined;
}

function needsPrefix(name: string): boolean {
  return name.endsWith(".") || name.endsWith(" ") || isReservedName(name);
}
