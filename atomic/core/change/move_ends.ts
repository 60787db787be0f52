// The two ends of a move: found, checked and locked.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { fold, pathKey } from "../disk/names.ts";
import { notAFile, resolve, type Target } from "../disk/resolve.ts";
import { alreadyExists } from "../record/rename.ts";
import type { Change } from "./change.ts";

export interface Ends {
  from: Change;
  to: Change;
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

export function checkSource({ stat }: Target): void {
  if (!stat) throw new Failure("ENOENT");
  if (!["file", "directory", "symbolic link"].includes(stat.kind)) throw notAFile(stat);
}

export function checkNotInside(io: Io, source: Target, dest: Target): void {
  const inside = pathKey(io.fs, io.paths.child(source.path, ""));
  if (!pathKey(io.fs, dest.path).startsWith(inside)) return;
  throw new Failure("EINVAL", "a directory cannot move into itself");
}

/** Refuses a destination that the source may not replace. */
export function* checkDestination({ from, to }: Ends): Steps {
  const { io, target: { path, stat } } = to;
  if (!stat) return;
  if (!to.settings.overwrite) throw alreadyExists();
  const { kind } = from.target.stat!;
  if (kind === "directory") {
    if (stat.kind !== "directory") {
      throw new Failure("ENOTDIR", `it is a ${stat.kind}, which a directory cannot replace`);
    }
    if ((yield* io.call("list", path)).length === 0) return;
    throw new Failure("ENOTEMPTY", "it is a directory that is not empty; use publishDir for those");
  }
  if (stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
  to.checkReplaceable();
  if (kind !== "symbolic link" || stat.kind !== "file") return;
  if (!(yield* isOneEntry(io, yield* resolve(io, from.target.path, true), to.target))) return;
  throw new Failure("EINVAL", "the source is a link to it, and would destroy it");
}
