// Deletes a file or a tree that may be the last copy of something, under a change's lock.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { quietly, unlink } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { drain, formatCopied } from "../disk/drain.ts";
import { COPIED, scratchPath, SOURCE, TREE } from "../disk/names.ts";
import { recallIfNeeded } from "../disk/recall.ts";
import { newEnclosure, removeTree } from "../disk/remove_tree.ts";
import { renameAnything, tryRename } from "../disk/rename.ts";
import type { Item } from "../disk/walk_tree.ts";
import { asidePath } from "../versions/sidecars.ts";
import type { Change } from "./change.ts";

/** If the name has been taken since, it is kept under another. */
function* putBack(io: Io, from: string, path: string): Steps {
  const taken = yield* io.attempt("lstat", path);
  yield* renameAnything(io, from, taken && !failed(taken) ? asidePath(io, path) : path);
}

/**
 * It leaves its name in one step, by way of the lock, so that a holder who has lost that deletes
 * nothing. Only then, when no writer can reach it, does `isSpare` have the last word. Returns
 * false if it was put back. A tree that cannot be renamed, as one in a container's image, is deleted
 * where it is, once `disown` has seen to it that nobody takes the rest for a whole.
 */
export function* takeAway(
  op: Change,
  path: string,
  isSpare: (at: string) => Steps<boolean>,
  disown?: () => Steps,
): Steps<boolean> {
  const { io, hold, settings } = op;
  const directory = io.paths.parent(path);
  const isTree = (yield* io.call("lstat", path))?.kind === "directory";
  const trash = isTree ? yield* newEnclosure(io, directory) : undefined;
  let at = trash ? io.paths.child(hold!.directory, TREE) : scratchPath(io, hold!.directory);
  let spare = false;
  function* steps(): Steps {
    try {
      yield* renameAnything(io, path, at);
    } catch (error) {
      if (!trash || !failed(error, "EXDEV")) throw error;
      // The lock is on another mount.
      yield* hold!.check(io);
      const failure = yield* tryRename(io, path, at = trash.tree);
      if (disown && failed(failure, "EXDEV")) {
        if ((spare = yield* isSpare(at = path))) yield* disown();
        return;
      }
      if (failure) yield* renameAnything(io, path, at);
    }
    try {
      if (trash && at !== trash.tree) {
        yield* renameAnything(io, at, trash.tree);
        at = trash.tree;
      }
      spare = yield* isSpare(at);
    } finally {
      if (!spare) yield* putBack(io, at, path);
    }
  }
  try {
    yield* settings.durability === "none" ? steps() : durably(io, [directory], steps);
    if (spare && !trash) yield* recallIfNeeded(io, directory, at);
    // A file that cannot be deleted now goes with the lock.
    if (spare) yield* trash ? removeTree(io, at) : quietly(removeTree(io, at));
    return spare;
  } finally {
    // With anything left in it this fails, and `sweep` takes it later.
    if (trash) yield* io.attempt("rmdir", trash.path);
  }
}

/** `takeAway` for a tree of which `items` have been copied. One that holds more is put back whole. */
export function* takeAwayCopied(
  op: Change,
  items: Item[],
  isSpare: (at: string) => Steps<boolean>,
): Steps<boolean> {
  const { io, target, hold } = op;
  const [list, inside] = [COPIED, SOURCE].map((name) => io.paths.child(hold!.directory, name));
  let at = target.path;
  let binned: string[] | undefined;
  try {
    // For `sweep`, which without it leaves all alone after a crash. The disk may be full.
    yield* quietly((function* () {
      yield* (yield* op.smallFile(formatCopied(items), { mode: 0o600 }, true)).moveTo(list!);
      yield* durably(io, [hold!.directory]);
    })());
    const leave = function* (): Steps {
      try {
        yield* renameAnything(io, target.path, inside!);
        at = inside!;
      } catch (error) {
        // In a container's image it cannot be renamed, and is emptied where it is.
        if (!failed(error, "EXDEV")) throw error;
      }
    };
    yield* durably(io, [target.directory], leave);
    if (yield* isSpare(at)) binned = yield* drain(io, at, items, hold!.directory);
    if (at !== inside) yield* durably(io, [target.directory]);
  } finally {
    if (!binned && at === inside) {
      yield* durably(io, [target.directory], () => putBack(io, at, target.path));
    }
    for (const path of binned ?? []) yield* unlink(io, path);
    // If this fails, `sweep` takes it.
    yield* io.attempt("unlink", list!);
  }
  return binned !== undefined;
}
