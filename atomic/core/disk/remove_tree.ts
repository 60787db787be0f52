// Deletes directory trees, by way of a private scratch directory so that none is left in part.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { makeOwnDirectory } from "./directories.ts";
import { quietly, removeIfEmpty, removeOurs } from "./cleanup.ts";
import { parseScratch, scratchPath, TREE } from "./names.ts";
import { renameAnything } from "./rename.ts";

/** Lets us empty a directory. If this fails, so does what follows, and says why. */
export function* openUp(io: Io, path: string, { mode }: Stat): Steps {
  if (io.fs.windows || (mode & 0o700) === 0o700) return;
  yield* io.withOpen(path, "directory", (handle) => io.attempt("chmod", handle, mode | 0o700));
}

/** Follows no link, and enters no other file system. */
export function* removeTree(io: Io, path: string, device?: number): Steps {
  const stat = yield* io.call("lstat", path);
  if (!stat) return;
  if (stat.kind === "directory") {
    // Only this shows a second mount of the same device: it is busy, where others are not empty.
    const emptied = yield* io.impatient.attempt("rmdir", path);
    if (!failed(emptied) || emptied.code === "ENOENT") return;
    if (stat.dev !== (device ?? stat.dev) || (emptied.code === "EBUSY" && !io.fs.windows)) {
      throw new Failure("EBUSY", "it holds a mount point; unmount that");
    }
    yield* openUp(io, path, stat);
    for (const name of yield* io.call("list", path)) {
      yield* removeTree(io, io.paths.child(path, name), stat.dev);
    }
  }
  let removed = yield* io.attempt(stat.kind === "directory" ? "rmdir" : "unlink", path);
  // What is left has a name that we cannot spell. Only the runtime can reach it.
  if (failed(removed, "ENOTEMPTY") && !io.fs.windows) {
    removed = yield* io.attempt("removeAll", path);
  }
  if (failed(removed) && removed.code !== "ENOENT") throw removed;
}

/** A new scratch directory that only we can enter, and the path for a tree in it. */
export function* newEnclosure(io: Io, directory: string): Steps<{ path: string; tree: string }> {
  const path = scratchPath(io, directory);
  yield* makeOwnDirectory(io, path, 0o700);
  return { path, tree: io.paths.child(path, TREE) };
}

/**
 * Deletes the tree at `path`, if there is one. It leaves in one step, for an enclosure in `directory`
 * where `sweep` knows it. `settle` gets that enclosure before anything is deleted.
 */
export function* discardTree(
  io: Io,
  path: string,
  directory: string,
  settle?: (enclosure: string) => Steps,
): Steps {
  if ((yield* io.call("lstat", path))?.kind !== "directory") return;
  const trash = yield* newEnclosure(io, directory);
  try {
    yield* renameAnything(io, path, trash.tree);
    if (settle) yield* settle(trash.path);
    yield* quietly(removeTree(io, trash.tree));
  } finally {
    yield* removeIfEmpty(io, trash.path);
  }
}

/** Another user could swap a link into a tree of theirs midway, and so have us delete anything. */
export function* isOwnUsers(io: Io, path: string): Steps<boolean> {
  const probe = yield* newEnclosure(io, io.paths.parent(path));
  const ours = yield* io.attempt("lstat", probe.path);
  yield* io.attempt("rmdir", probe.path);
  return !failed(ours) && ours?.uid === (yield* io.call("lstat", path))?.uid;
}

/** Removes an enclosure that an earlier process of this user left. */
export function* removeAbandoned(io: Io, path: string): Steps<boolean> {
  if (!(yield* isOwnUsers(io, path))) return false;
  // These first, so that a maker who is still at work finds out.
  for (const name of (yield* io.call("list", path)).filter(parseScratch)) {
    if (!(yield* removeOurs(io, io.paths.child(path, name)))) return false;
  }
  yield* removeTree(io, io.paths.child(path, TREE));
  return !failed(yield* io.attempt("rmdir", path));
}
