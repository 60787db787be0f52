// A move within one file system.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { changeWith, durably, syncAncestors } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import {
  NO_LINKS,
  rename,
  renameAnything,
  TargetRemoved,
  tryLink,
  tryRename,
} from "../disk/rename.ts";
import { sameContent } from "../disk/sha256.ts";
import { underRecord } from "../record/commit.ts";
import { CommitRecord } from "../record/record.ts";
import { alreadyExists, moveAway, renameOver } from "../record/rename.ts";
import type { Change } from "./change.ts";
import { copyLink } from "./copy_tree.ts";
import { takeAway } from "./delete.ts";
import type { Ends } from "./move_ends.ts";

/** Whether they are two hard links to one file, as an interrupted move leaves. */
export function* areTwins({ from, to }: Ends): Steps<boolean> {
  const [a, b] = [from.target.stat!, to.target.stat];
  if (a.nlink < 2 || a.ino !== b?.ino || a.dev !== b.dev) return false;
  return yield* sameContent(from.io, from.target.path, to.target.path);
}

function synced(ops: Change[], change: () => Steps): Steps {
  const { io, settings } = ops[0]!;
  return changeWith(settings.durability, io, ops.map(({ target }) => target.directory), change);
}

/** Before the source goes, whatever the durability. With "full" that has been done. */
export function* syncMadeParents({ io, target, settings }: Change): Steps {
  if (!settings.createParents || settings.durability === "full") return;
  yield* syncAncestors(io, target.directory, []);
}

/** Removes the source, once the destination is another name for it, or a link like it. */
export function* dropSource({ from, to }: Ends): Steps {
  const { io, target } = from;
  if (from.settings.durability !== "none") {
    yield* syncMadeParents(to);
    yield* durably(io, [to.target.directory]);
  }
  const moved = target.stat!.kind === "file"
    ? yield* io.call("lstat", to.target.path)
    : target.stat;
  // What a writer without the lock has put there since is a new file, and stays.
  const isSpare = function* (at: string): Steps<boolean> {
    const ino = (yield* io.call("lstat", at))?.ino;
    return ino !== undefined && (ino === moved?.ino || ino === target.stat!.ino);
  };
  if (yield* isSpare(target.path)) yield* takeAway(from, target.path, isSpare);
  else yield* from.hold!.check(io);
}

/** Unlike a rename, a new link of either kind fails if the name is taken. False if none can be made. */
function* claimName({ from, to }: Ends): Steps<boolean> {
  const [source, dest] = [from.target.path, to.target.path];
  try {
    if (from.target.stat!.kind !== "file") yield* copyLink(to.io, source, dest);
    else {
      const failure = yield* tryLink(to.io, source, dest);
      if (failure) throw failure;
    }
    return true;
  } catch (error) {
    if (!failed(error)) throw error;
    if (error.code === "EEXIST") throw alreadyExists();
    // Deno may not be allowed to make a symbolic link.
    if ([...NO_LINKS, "EILSEQ"].includes(error.code) || (error.code === "EACCES" && !error.cause)) {
      return false;
    }
    throw error;
  }
}

function* moveByLink(ends: Ends): Steps<boolean> {
  const { from, to } = ends;
  if (!(yield* claimName(ends))) return false;
  for (const op of [from, to]) op.stopListening();
  try {
    yield* dropSource(ends);
    return true;
  } catch (error) {
    if (!failed(error) || error.committed) throw error;
    const left = yield* to.io.attempt("lstat", from.target.path);
    const spare = !failed(left) && left?.ino === from.target.stat!.ino;
    if (spare && (yield* quietly(to.discard(to.target.path)))) throw error;
    throw error.afterCommit("the file has its new name, but may have its old one too");
  }
}

/** Renames `path`, which is the source or a copy of it, to the destination. */
export function* renameInto(to: Change, path: string): Steps {
  const { io, target } = to;
  yield* to.hold!.check(io);
  io.throwIfAborted();
  if (!to.settings.overwrite && (yield* lookAt(io, target.path))) throw alreadyExists();
  // Windows cannot rename onto even an empty directory.
  if (io.fs.windows && target.stat?.kind === "directory") yield* io.call("rmdir", target.path);
  try {
    yield* renameOver(to, (name) => renameAnything(io, path, name));
  } catch (error) {
    throw error instanceof TargetRemoved ? error.afterCommit("the source is still there") : error;
  }
}

/** Fails with `EXDEV`, and no change, between file systems. */
export function* moveByRename(ends: Ends): Steps {
  const { from, to } = ends;
  const exclusive = !to.settings.overwrite && from.target.stat!.kind !== "directory";
  yield* from.hold!.check(from.io);
  if (exclusive && (yield* moveByLink(ends))) return;
  // The new name first, so that a power cut in between leaves two names and never none.
  yield* synced([to, from], () => renameInto(to, from.target.path));
}

/** Changes the case of a name, or nothing. */
export function* respell(op: Change, name: string): Steps {
  const { io, target } = op;
  const path = io.paths.child(target.directory, name);
  if (path === target.path) return;
  io.progress.beginCommit();
  yield* synced([op], () => rename(io, target.path, path));
  const listed = (yield* io.call("list", target.directory)).map((each) => each.normalize());
  if (listed.includes(name.normalize())) return;
  // Some file systems take that for a rename onto itself, and do nothing. It then goes out and back
  // in, under the record of a swap, which brings it back after a crash.
  const record = new CommitRecord(op, { action: "swap" });
  yield* underRecord(record, function* () {
    yield* record.publish(op.finalLike);
    op.stopListening();
    yield* moveAway(op, record.part("old"));
    const back = yield* tryRename(op.io, record.part("old"), path);
    if (failed(back)) throw back.afterCommit("it is between names; repeat the move");
  });
}
