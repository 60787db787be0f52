// How each platform spells a path. Inside the library every path is absolute, and on Windows
// extended, so every name made from one with `child` is extended too.

import { isDevicePath, isReservedName } from "../path/_devices.ts";
import { fromExtendedPath } from "../path/from_extended.ts";
import { toExtendedPath } from "../path/to_extended.ts";

export interface Paths {
  separator: string;
  /** Drops `.`, doubled and final separators. On POSIX `..` stays, for the disk to resolve. */
  absolute(path: string, cwd: () => string): string;
  /** Adopts a path that the system returned, which must not be normalised again. */
  adopt(path: string): string;
  /** The parent of a root is the root. */
  parent(path: string): string;
  name(path: string): string;
  child(directory: string, name: string): string;
  /** The spelling for messages and results. */
  show(path: string): string;
  /** Why this can never be a regular file, going by its name alone. */
  unfit(path: string): string | undefined;
}

export const POSIX: Paths = {
  separator: "/",
  absolute(path, cwd) {
    const whole = path.startsWith("/") ? path : `${cwd()}/${path}`;
    if (!/\/\.?(\/|$)/.test(whole)) return whole;
    return "/" + whole.split("/").filter((part) => part !== "" && part !== ".").join("/");
  },
  adopt: (path) => path,
  parent: (path) => path.slice(0, path.lastIndexOf("/")) || "/",
  name: (path) => path.slice(path.lastIndexOf("/") + 1),
  child: (directory, name) => directory === "/" ? `/${name}` : `${directory}/${name}`,
  show: (path) => path,
  unfit: () => undefined,
};

/** The drive, volume or share of an extended path, with its backslash. */
function rootOf(path: string): string {
  return `${/^\\[\\?]\?\\(?:UNC\\[^\\]*\\?[^\\]*|[^\\]*)/i.exec(path)?.[0] ?? ""}\\`;
}

function trimmed(path: string): string {
  const root = rootOf(path);
  let end = path.length;
  while (end > root.length && path[end - 1] === "\\") end--;
  return end <= root.length && !isDevicePath(path) ? root : path.slice(0, end);
}

/** Whether an extended path holds a name that would mean something else without the prefix. */
export function hasLiteralName(path: string): boolean {
  return path.slice(rootOf(path).length).split("\\")
    .some((name) => /[. ]$|\//.test(name) || isReservedName(name));
}

/** The ordinary spelling of an extended path on a drive, however long, if it means the same. */
export function withoutPrefix(path: string): string | undefined {
  return /^\\\\\?\\[a-z]:\\/i.test(path) && !hasLiteralName(path) ? path.slice(4) : undefined;
}

export const WINDOWS: Paths = {
  separator: "\\",
  absolute(path, cwd) {
    const whole = /^([a-z]:[\\/]|[\\/]{2})/i.test(path);
    const extended = toExtendedPath(path, whole ? {} : { cwd: cwd() });
    return trimmed(`\\\\?\\${extended.slice(4)}`);
  },
  adopt(path) {
    if (path.startsWith("\\\\?\\")) return trimmed(path);
    return trimmed(path.startsWith("\\\\") ? `\\\\?\\UNC${path.slice(1)}` : `\\\\?\\${path}`);
  },
  parent(path) {
    const root = rootOf(path);
    const end = path.lastIndexOf("\\");
    return end < root.length ? root : path.slice(0, end);
  },
  name: (path) => path.slice(path.lastIndexOf("\\") + 1),
  child: (directory, name) => directory.endsWith("\\") ? directory + name : `${directory}\\${name}`,
  show: fromExtendedPath,
  unfit(path) {
    if (isDevicePath(path)) return "it is a device";
    return WINDOWS.name(path).includes(":") ? "it is an alternate data stream" : undefined;
  },
};
