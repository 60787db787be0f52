// Gives a staged file the target's name.

import type { Phase } from "../../../runtime/attempt.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { changeWith } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import { setMode } from "../disk/metadata.ts";
import { scratchPath } from "../disk/names.ts";
import { recallIfNeeded } from "../disk/recall.ts";
import { NO_LINKS, TargetRemoved, tryLink, tryRename } from "../disk/rename.ts";
import type { TempFile } from "../disk/temp_file.ts";
import type { Operation } from "./operation.ts";

/**
 * The rename that an attempt cannot take back, after which it is in the phase `next`. A Sync call
 * that cannot wait for it makes it too, which is safe since `from` is a name that never returns.
 */
export function* commitByRename(io: Io, from: string, to: string, next: Phase): Steps {
  const attempt = io.progress;
  const renaming = { from, to, next, madeByAnother: false };
  const first = attempt.beginCommit();
  if (first) attempt.renaming = renaming;
  try {
    const failure = yield* tryRename(io, from, to);
    if (failure && !renaming.madeByAnother) throw failure;
  } finally {
    if (first) attempt.renaming = undefined;
  }
  if (first) attempt.phase = next;
}

/** Makes a change to the target's directory, and syncs that if the durability asks for it. */
export function changeDurably(op: Operation, steps: () => Steps): Steps {
  return changeWith(op.settings.durability, op.io, [op.target.directory], steps);
}

export function reworded(op: Operation, failure: Failure): Failure {
  if (failure instanceof TargetRemoved) return failure;
  if (failure.code === "EBUSY" && !op.io.fs.windows) {
    return failure.because(
      'it is a mount point, so it cannot be renamed over; pass strategy: "in-place"',
    );
  }
  if (failure.code === "EXDEV") {
    return op.settings.stagingDir ? foreignStagingDirectory(failure.cause) : failure.because(
      "the file system refused a rename within the file's own directory (EXDEV), as a union of " +
        'disks can; pass strategy: "in-place", or use one of its disks',
    );
  }
  if (failure.code === "EEXIST" && failure.cause) {
    return failure.because('this file system cannot rename over a file; pass strategy: "swap"');
  }
  if (failure.code !== "ENOENT") return failure;
  return failure.because("its staging file or its directory was removed meanwhile; try again");
}

/** The target is never deleted first: a crash in between would leave no file at all. */
export function* renameOver(op: Operation, rename: (to: string) => Steps): Steps {
  const { io, old, target } = op;
  // Windows will not rename over a read-only file. `force` or `mode` has allowed us to replace it.
  const guarded = io.fs.windows && old && (old.mode & 0o222) === 0;
  if (guarded) yield* setMode(io, target.path, 0o666);
  try {
    yield* rename(target.path);
  } catch (error) {
    if (guarded) yield* setMode(io.steady, target.path, old.mode);
    throw failed(error) ? reworded(op, error) : error;
  }
}

/** Takes the target out of its directory, to a path inside the lock or its record. */
export function* moveAway(op: Operation, to: string): Steps {
  const moved = yield* tryRename(op.io, op.target.path, to);
  if (failed(moved)) throw moved.code === "EBUSY" ? reworded(op, moved) : moved;
  yield* recallIfNeeded(op.io, op.target.directory, to);
}

/** Brings a file that was staged elsewhere inside the lock, so that its commit is fenced too. */
export function* fence(op: Operation, temp: TempFile): Steps {
  const { io, hold } = op;
  if (!hold || temp.path.startsWith(hold.directory)) return;
  try {
    yield* temp.moveTo(scratchPath(io, hold.directory), true);
  } catch (error) {
    throw failed(error) ? reworded(op, error) : error;
  }
}

/** A hard link fails if the name is taken, which a rename does not. */
function* linkIntoPlace(op: Operation, temp: TempFile): Steps {
  const { io, target } = op;
  const linked = yield* tryLink(io, temp.path, target.path);
  if (!failed(linked)) return yield* temp.dispose();
  if (linked.code === "EEXIST") throw alreadyExists();
  if (!failed(linked, ...NO_LINKS)) throw reworded(op, linked);
  // Without hard links the lock picks the winner, though only among users of this library.
  yield* op.takeLock();
  yield* fence(op, temp);
  if (yield* lookAt(io, target.path)) throw alreadyExists();
  yield* temp.moveTo(target.path);
}

export function* moveIntoPlace(op: Operation, temp: TempFile, next: Phase): Steps {
  const { io } = op;
  if (op.settings.overwrite) {
    yield* renameOver(op, (to) => commitByRename(io, temp.path, to, next));
    return temp.disown();
  }
  const first = io.progress.beginCommit();
  yield* linkIntoPlace(op, temp);
  if (first) io.progress.phase = next;
}

export function alreadyExists(): Failure {
  return new Failure("EEXIST", "it already exists; pass overwrite: true to replace it");
}

export function foreignStagingDirectory(cause?: unknown): Failure {
  const reason = "stagingDir is on another file system or mount; choose one on the target's";
  return new Failure("EXDEV", reason, cause);
}
