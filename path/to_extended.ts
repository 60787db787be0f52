import { deviceNamedBy, isUncPath, volumeOf } from "./_devices.ts";
import {
  assertString,
  hasDrive,
  hasExtendedPrefix,
  isSeparator,
  parseAbsolute,
  type ParsedPath,
  PREFIX,
  splitNames,
  trimDotsAndSpaces,
  typeName,
} from "./_syntax.ts";

/** The kernel counts the bytes of a path in 16 bits. */
const MAX_LENGTH = 32_767;

/** Options for {@linkcode toExtendedPath}. */
export interface ToExtendedPathOptions {
  /**
   * The directory that relative paths start from: an absolute Windows path, ordinary or extended.
   * On Windows the default is the process's working directory. Elsewhere there is no default.
   */
  cwd?: string | undefined;
}

/** A path to normalise, whose first names may come from an extended `cwd`. */
interface LocatedPath extends ParsedPath {
  /** How many of the first names are to be taken literally. */
  literal?: number;
}

/**
 * Returns the extended (`\\?\`) path of the file that Windows 11 would open for `path`.
 *
 * The prefix lifts the 260-character limit, but also stops Windows from normalising the path, so
 * this function does that first: it makes the path absolute, resolves `.` and `..`, drops the dots
 * and spaces that Windows drops, and recognises devices. An extended path comes back unchanged.
 * The disk is never consulted.
 *
 * @example
 * ```ts
 * import { toExtendedPath } from "@intact/fs/path";
 * import assert from "node:assert/strict";
 *
 * assert.equal(toExtendedPath("C:/data/report."), String.raw`\\?\C:\data\report`);
 * assert.equal(toExtendedPath("//nas/docs/a.txt"), String.raw`\\?\UNC\nas\docs\a.txt`);
 * assert.equal(toExtendedPath("../b.txt", { cwd: "D:/app/bin" }), String.raw`\\?\D:\app\b.txt`);
 * ```
 *
 * @param path A Windows path, with either slash.
 * @param options Where a relative path starts.
 * @returns The extended path.
 * @throws {TypeError} If `path` is not a string, is empty or all spaces, or holds a NUL character;
 * or if it needs a working directory and there is no absolute one.
 * @throws {RangeError} If the result is longer than 32,767 UTF-16 units.
 */
export function toExtendedPath(path: string, options: ToExtendedPathOptions = {}): string {
  assertString(path, "path");
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`The options must be an object like { cwd }, but got ${typeName(options)}`);
  }
  const { cwd } = options;
  if (cwd !== undefined) assertString(cwd, "cwd");
  if (path === "") throw new TypeError(cannotExtend(path, "the path is empty"));
  if (!/[^ ]/.test(path)) throw new TypeError(cannotExtend(path, "the path is all spaces"));
  if (path.includes("\0")) throw new TypeError(cannotExtend(path, "it holds a NUL character"));

  const extended = extend(path, cwd);
  if (extended.length > MAX_LENGTH) {
    const why = `the result has ${extended.length} UTF-16 units and Windows allows ${MAX_LENGTH}`;
    throw new RangeError(cannotExtend(path, why));
  }
  return extended;
}

function extend(path: string, cwd: string | undefined): string {
  if (hasExtendedPrefix(path)) return path;
  const device = deviceNamedBy(path);
  if (device !== undefined) return PREFIX + device;
  const located = parseAbsolute(path) ?? locate(path, workingDirectory(path, cwd));
  return normalise(located, isSeparator(path.at(-1)));
}

/** Places a path that is not absolute. */
function locate(path: string, cwd: LocatedPath): LocatedPath {
  if (isSeparator(path[0])) return { root: cwd.root, kind: cwd.kind, names: splitNames(path) };
  if (!hasDrive(path)) return { ...cwd, names: cwd.names.concat(splitNames(path)) };
  const root = PREFIX + path.slice(0, 2);
  const names = splitNames(path.slice(2));
  return root.toUpperCase() === cwd.root.toUpperCase()
    ? { ...cwd, names: cwd.names.concat(names) }
    : { root, kind: "volume", names };
}

function normalise(path: LocatedPath, trailingSeparator: boolean): string {
  let literal = path.literal ?? 0;
  const names = path.names.slice(0, literal);
  for (const name of path.names.slice(literal)) {
    if (name === "..") {
      names.pop();
      literal = Math.min(literal, names.length);
    } else if (name !== ".") {
      names.push(name.endsWith(".") && !name.endsWith("..") ? name.slice(0, -1) : name);
    }
  }

  if (trailingSeparator) names.push("");
  // A last name of only dots and spaces becomes empty, which leaves the separator before it.
  else if (names.length > literal) names.push(trimDotsAndSpaces(names.pop() ?? ""));
  // Without its backslash, `\\?\C:` is the raw volume and not its root directory.
  else if (names.length === 0 && path.kind !== "share") names.push("");
  return [path.root].concat(names).join("\\");
}

/** The parsed working directory; `path` is for messages. */
function workingDirectory(path: string, given: string | undefined): LocatedPath {
  const cwd = given ?? processDirectory();
  if (cwd === undefined) {
    const why = "it needs a working directory, and this process has no Windows one; pass cwd";
    throw new TypeError(cannotExtend(path, why));
  }
  if (cwd.includes("\0")) throw new TypeError(cannotExtend(path, "cwd holds a NUL character"));
  const parsed = parseDirectory(cwd);
  if (parsed === undefined) {
    const why = `cwd must be an absolute path on a drive or share, but got ${quote(cwd)}`;
    throw new TypeError(cannotExtend(path, why));
  }
  return parsed;
}

function processDirectory(): string | undefined {
  // A browser has no `process`.
  const { process } = globalThis as { process?: { platform?: string; cwd?(): string } };
  return process?.platform === "win32" ? process.cwd?.() : undefined;
}

/** Parses a working directory, unless it is relative or lies on neither a volume nor a share. */
function parseDirectory(cwd: string): LocatedPath | undefined {
  if (!hasExtendedPrefix(cwd)) {
    const parsed = parseAbsolute(cwd);
    if (parsed?.kind === "device") return parseDirectory(normalise(parsed, true));
    // With no share in the root, the first name of the path would become the share.
    return parsed?.kind === "share" && splitNames(cwd).length < 2 ? undefined : parsed;
  }
  const volume = volumeOf(cwd);
  const names = cwd.slice(PREFIX.length + (volume?.length ?? 0)).split("\\").filter(Boolean);
  if (volume !== undefined) {
    return { root: PREFIX + volume, kind: "volume", names, literal: names.length };
  }
  if (!isUncPath(cwd) || names.length < 3) return undefined;
  const root = PREFIX + names.splice(0, 3).join("\\");
  return { root, kind: "share", names, literal: names.length };
}

function cannotExtend(path: string, why: string): string {
  return `Cannot extend ${quote(path)}: ${why}`;
}

function quote(path: string): string {
  const shown = path.length > 200 ? `${path.slice(0, 200)}…` : path;
  return `"${shown.replaceAll("\0", "\\0")}"`;
}
