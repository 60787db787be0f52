// Looks past a file system's caches. The clients of a share remember names, absences and sizes for
// up to a minute, and no call asks them to forget, so this makes calls that have that effect.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Kind, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";

/** A file system that has a block device of its own is the only way to that device. */
export function hasOwnDevice({ fs }: Io, { dev }: Stat): boolean {
  if (fs.windows) return false;
  // By the major number: on macOS that of disks is 1, and on Linux that of all else is 0.
  return fs.caseBlind ? dev >>> 24 === 1 : (Math.floor(dev / 256) & 0xfff) !== 0;
}

function* mayBeCached(io: Io, path: string, seen: Stat | undefined): Steps<boolean> {
  if (io.fs.windows) return false;
  const near = seen ?? (yield* io.attempt("stat", io.paths.parent(path)));
  return near !== undefined && !failed(near) && !hasOwnDevice(io, near);
}

/** Opening asks the server about what is opened. Returns false if that is gone. */
function* reopen(io: Io, path: string, kind: Kind): Steps<boolean> {
  if (kind !== "file" && kind !== "directory") return true;
  const handle = yield* io.hurried.attempt("open", path, kind === "file" ? "read" : kind, 0);
  if (!failed(handle)) yield* io.attempt("close", handle);
  return !failed(handle, "ENOENT");
}

/** A name that is to be made is first looked up anew, and no directory can be linked into itself. */
function* lookUpAnew(io: Io, directory: string, path: string): Steps {
  const source = yield* io.attempt("lstat", directory);
  // Deno may spell it by a link that it has permission for, and that could be linked.
  if (failed(source) || source?.kind !== "directory") yield* io.attempt("list", directory);
  else if (!failed(yield* io.attempt("link", directory, path))) {
    // A link has taken the directory's place this very moment.
    yield* io.attempt("unlink", path);
  }
}

/**
 * `lstat`, of what is there now. On a local disk it makes no other kind of call. `sibling` is anything
 * that is in the same directory.
 */
export function* lookAt(io: Io, path: string, sibling?: Stat): Steps<Stat | undefined> {
  const seen = yield* io.call("lstat", path);
  if (!(yield* mayBeCached(io, path, seen ?? sibling))) return seen;
  const directory = io.paths.parent(path);
  yield* reopen(io, directory, "directory");
  if (seen && !(yield* reopen(io, path, seen.kind))) return undefined;
  yield* lookUpAnew(io, directory, path);
  return yield* io.call("lstat", path);
}

/** What a directory of ours holds now: nothing, if it is gone. Its time must mean nothing. */
export function* listAnew(io: Io, path: string): Steps<string[]> {
  // Some clients keep a listing until they have changed the directory themselves.
  if (yield* mayBeCached(io, path, undefined)) {
    if (failed(yield* io.attempt("touch", path, io.fs.clock.now()), "ENOENT")) return [];
  }
  const names = yield* io.attempt("list", path);
  if (failed(names, "ENOENT")) return [];
  if (failed(names)) throw names;
  return names;
}

/**
 * A file that was removed while open may keep its name, with no links. `other` is a file that exists,
 * and shows that the file system counts them.
 */
export function isGone(stat: Stat | undefined, other: Stat | undefined): boolean {
  return !stat || (stat.nlink === 0 && (other?.nlink ?? 0) > 0);
}
