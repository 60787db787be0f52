// Finds the file that a path names: the one that a plain write would reach.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import type { Described } from "./access.ts";
import { fold } from "./names.ts";

/** Linux's own limit. */
const MOST_LINKS = 40;

export interface Target {
  /** Free of links and of `..`, but for a final link that is not to be followed. */
  path: string;
  directory: string;
  /** What is there now. */
  stat: Described | undefined;
  /** The directories on the way that do not exist, outermost first. */
  missing: string[];
  /** The final links that were followed to get there. */
  links: string[];
}

/** These say that the system could not look just now, and not that it has no final path to give. */
const OBSTACLES = ["EACCES", "EPERM", "EBUSY", "EMFILE", "ENFILE"];

function* realPath(io: Io, path: string, links = 0): Steps<string | undefined> {
  const real = yield* io.attempt("realPath", path);
  if (!failed(real)) return io.paths.adopt(real);
  // RAM disks, WinFsp and Dokan report no final path, each with its own error. Dokan's is ENOENT.
  if (io.fs.windows && !OBSTACLES.includes(real.code)) return yield* walkTo(io, path, links);
  if (real.code === "ENOENT") return undefined;
  throw real.code === "EACCES" && real.cause
    ? real.because(`the directory ${quote(io.paths.show(path))} cannot be entered`)
    : real;
}

/** Works out a real path from its parent's, and from what is there. */
function* walkTo(io: Io, path: string, links: number): Steps<string | undefined> {
  const { parent, name, child } = io.paths;
  if (!(yield* io.call("stat", path))) return undefined;
  if (parent(path) === path) return path;
  if (links === MOST_LINKS) throw new Failure("ELOOP");
  const above = yield* ifPermitted(realPath(io, parent(path), links));
  const whole = child(above ?? parent(path), name(path));
  if ((yield* io.call("lstat", whole))?.kind !== "symbolic link") return whole;
  // A volume that is mounted on a directory looks like a link, to a place that has no path.
  const text = yield* io.attempt("readLink", whole);
  if (failed(text)) return whole;
  const destination = io.paths.absolute(text, () => parent(whole));
  return (yield* ifPermitted(realPath(io, destination, links + 1))) ?? whole;
}

/** A directory that can be used may lie below one that cannot, as under Deno's permissions. */
function* ifPermitted<T>(steps: Steps<T>): Steps<T | undefined> {
  try {
    return yield* steps;
  } catch (error) {
    if (failed(error, "EACCES", "EPERM")) return undefined;
    throw error;
  }
}

export function missingDirectory(io: Io, directory: string, advice = "create it first"): Failure {
  const reason = `the directory ${quote(io.paths.show(directory))} does not exist; ${advice}`;
  return new Failure("ENOENT", reason);
}

/** Resolves a directory's path, adding to `missing` the parts that do not exist. */
export function* realDirectory(io: Io, path: string, missing: string[]): Steps<string> {
  const { parent, name, child } = io.paths;
  // `link/..` is the parent of the link's target. Deno, given scoped permissions, would drop both.
  const climbs = !io.fs.windows && `${path}/`.includes("/../");
  if (!climbs) {
    const real = yield* realPath(io, path);
    if (real !== undefined) return real;
    if (parent(path) === path) throw missingDirectory(io, path, "is its drive there?");
  }
  const above = yield* realDirectory(io, parent(path), missing);
  if (climbs && name(path) === "..") {
    if (missing.length > 0) throw missingDirectory(io, above);
    if ((yield* io.call("stat", above))?.kind !== "directory") throw new Failure("ENOTDIR");
    return parent(above);
  }
  const whole = child(above, name(path));
  const real = climbs && missing.length === 0 ? yield* realPath(io, whole) : undefined;
  if (real === undefined) missing.push(whole);
  return real ?? whole;
}

function* entry(io: Io, path: string, links: string[]): Steps<Target> {
  const { parent, name, child } = io.paths;
  const missing: string[] = [];
  const whole = name(path) === ".." || name(path) === "";
  const real = yield* realDirectory(io, whole ? path : parent(path), missing);
  const found = whole ? real : child(real, name(path));
  const stat = missing.length > 0 ? undefined : yield* io.call("lstat", found);
  // Node's lstat reports a parent that is a file as nothing there; later calls say ENOTDIR.
  return { path: found, directory: parent(found), stat, missing, links };
}

/** The absolute path that the link at `path` holds. */
export function* linkDestination(io: Io, path: string): Steps<string> {
  const text = yield* io.call("readLink", path);
  return io.paths.absolute(text, () => io.paths.parent(path));
}

/** Every name that following `path` passes, also where that ends in a loop or at no usable file. */
export function* namesOnTheWay(io: Io, path: { absolute: string }): Steps<string[]> {
  const names: string[] = [];
  try {
    if (io.paths.unfit(path.absolute)) return names;
    for (let at = yield* entry(io, path.absolute, []); !names.includes(at.path);) {
      names.push(at.path);
      if (at.stat?.kind === "symbolic link") {
        at = yield* entry(io, yield* linkDestination(io, at.path), []);
      }
    }
  } catch (error) {
    // The way ends here.
    if (!failed(error)) throw error;
  }
  return names;
}

export function* resolve(io: Io, path: string, follow: boolean): Steps<Target> {
  const unfit = io.paths.unfit(path);
  if (unfit) throw new Failure("EINVAL", `${unfit}; name a regular file`);
  let target = yield* entry(io, path, []);
  while (follow && target.stat?.kind === "symbolic link") {
    const link = target.path;
    if (target.links.length === MOST_LINKS) throw new Failure("ELOOP");
    // Let the kernel follow it first. It refuses a stranger's link in a sticky directory, and it
    // knows where /dev/stdout leads, which the link's text does not say.
    const reached = yield* io.call("stat", link);
    if (reached && reached.kind !== "file" && reached.kind !== "directory") throw notAFile(reached);
    target = yield* entry(io, yield* linkDestination(io, link), [...target.links, link]);
    if (reached && !target.stat && (yield* io.call("stat", link))) {
      target = yield* entry(io, target.path, target.links);
      if (!target.stat) throw new Failure("ENOENT", "it links to a file that has no usable name");
    }
  }
  // PROGRA~1 and "Program Files" are one file, and must share one lock.
  if (io.fs.windows && target.stat?.kind === "file" && io.paths.name(target.path).includes("~")) {
    target.path = (yield* realPath(io, target.path)) ?? target.path;
  }
  return target;
}

export function notAFile(stat: Stat): Failure {
  if (stat.kind === "directory") return new Failure("EISDIR");
  return new Failure("EINVAL", `it is a ${stat.kind}; name a regular file`);
}

/** Whether two looks saw the same content, going by what a write changes. */
export function sameVersion(a: Stat | undefined, b: Stat | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.mtime === b?.mtime;
}

/** Also sees a write whose time was set back, but takes a new link or mode for a change too. */
export function sameStamp(a: Stat | undefined, b: Stat | undefined): boolean {
  return sameVersion(a, b) && a?.ctime === b?.ctime;
}

/** Whether both name one directory entry: by case, or through a second mount. */
export function* isOneEntry(io: Io, a: Target, b: Target): Steps<boolean> {
  if (a.path === b.path) return true;
  const names = [a, b].map(({ path }) => io.paths.name(path));
  if (!a.stat || !b.stat || fold(names[0]!) !== fold(names[1]!)) return false;
  // Windows' file ids do not fit a number.
  if (io.fs.windows) {
    if (fold(a.directory) !== fold(b.directory)) return false;
  } else {
    const [one, other] = [yield* io.call("stat", a.directory), yield* io.call("stat", b.directory)];
    if (one?.dev !== other?.dev || one?.ino !== other?.ino) return false;
  }
  if (names[0] === names[1]) return true;
  const listed = yield* io.call("list", a.directory);
  return !names.every((name) => listed.includes(name));
}

/**
 * File times are coarse, so a write this soon after the last one may leave them as they were. Ask
 * before reading the file, since the reading takes time.
 */
export function isRecent(io: Io, stat: Stat): boolean {
  return io.fs.clock.now() - Math.max(stat.mtime, stat.ctime) < 2000;
}
