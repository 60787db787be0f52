// Renames and links, with the outcome taken from what is there afterwards. A server can carry a
// request out twice and report the second, and a client can remove the target and fail even so.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { quietly } from "./cleanup.ts";
import { hasOwnDevice, isGone, lookAt } from "./look.ts";
import { scratchPath } from "./names.ts";
import { mindsOpenFiles } from "./quirks.ts";
import { recall } from "./recall.ts";
import { sameVersion } from "./resolve.ts";

/** A rename that has failed, and has removed the file that it was to replace. */
export class TargetRemoved extends Failure {
  constructor({ code, cause, at }: Failure) {
    const reason = `the file system removed it and then refused the new version (${code}), as an ` +
      "SMB share does while the file is open; close it";
    super("EBUSY", reason, cause);
    this.at = at;
  }
}

/** How file systems say that they have no hard links. Some FUSE drivers know no better than `EIO`. */
export const NO_LINKS = ["EPERM", "ENOSYS", "ENOTSUP", "EMLINK", "EISDIR", "EINVAL", "EIO"];

function* peekAt(io: Io, path: string): Steps<Stat | undefined> {
  const stat = yield* io.attempt("lstat", path);
  return failed(stat) ? undefined : stat;
}

function isSame(a: Stat, b: Stat | undefined): boolean {
  return a.kind === "directory" ? a.ino !== 0 && a.ino === b?.ino : sameVersion(a, b);
}

/** What a failed rename has done, going by how its two ends were before. */
function* aftermath(
  io: Io,
  [from, to]: [string, string],
  source: Stat,
  old: Stat | undefined,
): Steps<"nothing" | "moved" | "removed"> {
  try {
    if (yield* lookAt(io, from)) {
      return old && isGone(yield* lookAt(io, to), source) ? "removed" : "nothing";
    }
    // If it went with its directory, another file may have been given its number since.
    const moved = isSame(source, yield* lookAt(io, to)) &&
      (yield* lookAt(io, io.paths.parent(from)));
    return moved ? "moved" : "nothing";
  } catch (error) {
    if (!failed(error)) throw error;
    return "nothing";
  }
}

/**
 * FAT keeps a file's size and place in its directory entry, and after a rename writes them only when
 * the file is synced. It shows itself by times in even seconds, and by having no hard links.
 */
function* livesInItsEntry(io: Io, path: string, stat: Stat): Steps<boolean> {
  if (stat.mtime % 2000 !== 0 || !hasOwnDevice(io, stat)) return false;
  const directory = io.paths.parent(path);
  if (((yield* peekAt(io, directory))?.mtime ?? 1) % 2000 !== 0) return false;
  const probe = scratchPath(io, directory);
  if (failed(yield* io.attempt("link", path, probe))) return true;
  yield* io.attempt("unlink", probe);
  return false;
}

/** The old file keeps a second name for as long as it takes to recall it. */
function* renameAndRecall(io: Io, from: string, to: string, old: Stat): Steps<Failure | void> {
  const second = scratchPath(io, io.paths.parent(to));
  const linked = !failed(yield* io.attempt("link", to, second));
  try {
    const failure = yield* io.attempt("rename", from, to);
    if (linked && !failed(failure)) yield* recall(io, second, old);
    return failure;
  } finally {
    if (linked) yield* io.steady.attempt("unlink", second);
  }
}

/** One try. Returns the failure, unless the rename has happened. */
export function* tryRename(io: Io, from: string, to: string): Steps<Failure | undefined> {
  const source = yield* peekAt(io, from);
  const mayReplace = source && source.kind !== "directory" && !io.fs.windows;
  const old = mayReplace ? yield* peekAt(io, to) : undefined;
  const failure = old?.kind === "file" && (yield* mindsOpenFiles(io, io.paths.parent(to), old))
    ? yield* renameAndRecall(io, from, to, old)
    : yield* io.attempt("rename", from, to);
  if (failed(failure)) {
    const done = source ? yield* aftermath(io.steady, [from, to], source, old) : "nothing";
    if (done !== "moved") return done === "removed" ? new TargetRemoved(failure) : failure;
  }
  if (source && (yield* livesInItsEntry(io.steady, to, source))) {
    io.progress.unsynced.push(to);
    io.progress.onFat = true;
  }
  return undefined;
}

/** Tries until `retryTimeout` is over. A name that was removed while open is barred until it closes. */
export function* renameWhenFree(io: Io, from: string, to: string, why: TargetRemoved): Steps {
  const { clock } = io.fs;
  const end = clock.elapsed() + io.retryTimeout;
  for (let pause = 2; yield* tryRename(io.steady, from, to); pause = Math.min(2 * pause, 100)) {
    if (clock.elapsed() >= end) throw why;
    yield* io.steady.sleep(pause);
  }
}

/** `from` must be a name under which its file is safe, should this fail or be cut short. */
export function* rename(io: Io, from: string, to: string): Steps {
  const failure = yield* tryRename(io, from, to);
  if (failure instanceof TargetRemoved) yield* renameWhenFree(io, from, to, failure);
  else if (failure) throw failure;
}

/** Returns the failure, unless `to` is now a second name of `from`. */
export function* tryLink(io: Io, from: string, to: string): Steps<Failure | undefined> {
  const failure = yield* io.impatient.attempt("link", from, to);
  if (!failed(failure)) return undefined;
  // Windows' file ids do not fit a number.
  if (io.fs.windows || !failed(failure, "EEXIST", "EIO", "ETIMEDOUT")) return failure;
  const [source, made] = [yield* lookAt(io.steady, from), yield* lookAt(io.steady, to)];
  return source && source.ino !== 0 && sameVersion(source, made) ? undefined : failure;
}

/** By path, since on Deno a handle cannot change the mode of what has been renamed. */
function setMode(io: Io, path: string, mode: number): Steps {
  return io.withOpen(path, "directory", function* (handle) {
    yield* io.call("chmod", handle, mode);
    // No sync of its parent covers this.
    yield* io.attempt("sync", handle);
  });
}

/**
 * Only root can give a read-only directory another parent, since its `..` changes. This makes those
 * that `move` takes `from` somewhere writable for that time. It returns `refusal` if there are none,
 * or they are not ours.
 */
export function* whileWritable(
  io: Io,
  moves: { from: string; to: string }[],
  refusal: Failure,
  move: () => Steps<Failure | undefined>,
): Steps<Failure | undefined> {
  const opened: { from: string; to: string; mode: number }[] = [];
  let isAllowed = true;
  for (const { from, to } of moves) {
    const stat = yield* peekAt(io, from);
    if (stat?.kind !== "directory" || (stat.mode & 0o200) !== 0) continue;
    isAllowed &&= yield* quietly(setMode(io, from, stat.mode | 0o200));
    if (isAllowed) opened.push({ from, to, mode: stat.mode });
  }
  const failure = isAllowed && opened.length > 0 ? yield* move() : refusal;
  for (const { from, to, mode } of opened) {
    // If this fails, its owner can write to it, and nobody else gains anything.
    yield* quietly(setMode(io.steady, failure ? from : to, mode));
  }
  return failure;
}

/** Like `tryRename`, and moves a read-only directory too. */
export function* tryRenameAnything(io: Io, from: string, to: string): Steps<Failure | undefined> {
  const moved = yield* tryRename(io, from, to);
  if (!failed(moved, "EACCES")) return moved;
  return yield* whileWritable(io, [{ from, to }], moved, () => tryRename(io, from, to));
}

export function* renameAnything(io: Io, from: string, to: string): Steps {
  const failure = yield* tryRenameAnything(io, from, to);
  if (failure instanceof TargetRemoved) yield* renameWhenFree(io, from, to, failure);
  else if (failure) throw failure;
}
