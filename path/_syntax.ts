/** Turns off Windows' normalisation and its 260-character limit. */
export const PREFIX = "\\\\?\\";

/** Stands for the two backslashes that start `\\server\share`. */
export const UNC_PREFIX = "\\\\?\\UNC\\";

/** A path cut into the part that `..` cannot remove and the names below it. */
export interface ParsedPath {
  /** In extended spelling, with no final backslash: `\\?\C:`, `\\?\UNC\server\share` or `\\?`. */
  root: string;
  /** Where the path starts. A volume is a drive, or the same thing under another name. */
  kind: "volume" | "share" | "device";
  /** Not empty, but not yet normalised. */
  names: string[];
}

/** Whether `path` starts with `\\?\` or with its NT spelling, `\??\`. */
export function hasExtendedPrefix(path: string): boolean {
  return path.startsWith(PREFIX) || path.startsWith("\\??\\");
}

/** Whether `char` separates names in an ordinary path. */
export function isSeparator(char: string | undefined): boolean {
  return char === "\\" || char === "/";
}

/** Whether `path` starts like `D:`. Windows accepts any character there, not only a letter. */
export function hasDrive(path: string): boolean {
  return path[1] === ":" && !isSeparator(path[0]);
}

/** The names between the separators of an ordinary path. */
export function splitNames(path: string): string[] {
  return path.split(/[\\/]+/).filter((name) => name !== "");
}

/** `text` without its final dots and spaces. A loop, since `/[. ]+$/` takes quadratic time. */
export function trimDotsAndSpaces(text: string): string {
  let end = text.length;
  while (text[end - 1] === "." || text[end - 1] === " ") end--;
  return text.slice(0, end);
}

/** Parses an ordinary path, unless it needs a working directory. */
export function parseAbsolute(path: string): ParsedPath | undefined {
  if (hasDrive(path) && isSeparator(path[2])) {
    return { root: PREFIX + path.slice(0, 2), kind: "volume", names: splitNames(path.slice(3)) };
  }
  if (!isSeparator(path[0]) || !isSeparator(path[1])) return undefined;
  if ((path[2] === "." || path[2] === "?") && (path.length === 3 || isSeparator(path[3]))) {
    return { root: "\\\\?", kind: "device", names: splitNames(path.slice(4)) };
  }
  const names = splitNames(path);
  return { root: ["\\\\?\\UNC", ...names.splice(0, 2)].join("\\"), kind: "share", names };
}

/** Throws a `TypeError` unless the argument called `name` is a string. */
export function assertString(value: unknown, name: string): asserts value is string {
  if (typeof value !== "string") {
    throw new TypeError(`The ${name} must be a string, but got ${typeName(value)}`);
  }
}

/** The type of a wrong argument, for a message. */
export function typeName(value: unknown): string {
  return value === null ? "null" : typeof value;
}
