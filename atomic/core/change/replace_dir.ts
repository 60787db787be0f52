// Replaces a real directory: builds the new tree beside it, syncs that, and exchanges the two.

import { run, type Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { describe } from "../disk/access.ts";
import { REFUSED } from "../disk/attributes.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably, makeOwnDirectory } from "../disk/directories.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { scratchPath, TREE } from "../disk/names.ts";
import { newEnclosure, removeTree } from "../disk/remove_tree.ts";
import { renameAnything } from "../disk/rename.ts";
import type { Target } from "../disk/resolve.ts";
import { syncTree } from "../disk/walk_tree.ts";
import { swapTrees } from "../record/swap_trees.ts";
import { alreadyExists } from "../record/rename.ts";
import type { Change } from "./change.ts";
import { type Fill, fillDirectory } from "./fill.ts";

export function directoryOnly(overwrite: boolean): (target: Target) => void {
  return ({ stat, path, directory }) => {
    if (path === directory) throw mountPoint();
    if (stat?.kind === "symbolic link") {
      throw new Failure(
        "ENOTDIR",
        "it is a symbolic link; call publishDir(), or name the directory that it leads to",
      );
    }
    if (stat && stat.kind !== "directory") {
      throw new Failure("ENOTDIR", `it is a ${stat.kind}, not a directory; move it away`);
    }
    if (stat && !overwrite) throw alreadyExists();
  };
}

function mountPoint(): Failure {
  return new Failure(
    "EBUSY",
    "it is a mount point, which cannot be renamed; replace a directory inside it",
  );
}

function* checkNotMounted({ io, target: { path, directory, stat }, hold }: Change): Steps {
  if (!stat || io.fs.windows) return;
  if (stat.dev !== (yield* io.call("stat", directory))?.dev) throw mountPoint();
  // A second mount of the same device shows only so. No directory can really be linked.
  const linked = yield* io.attempt("link", path, scratchPath(io, hold!.directory));
  if (failed(linked, "EXDEV")) throw mountPoint();
}

/** Tries it out, since many file systems lack what the kernel has. */
function* obstacleToExchange({ io, hold }: Change): Steps<string | undefined> {
  if (!io.fs.offers?.("exchange")) {
    return io.fs.windows
      ? "Windows cannot exchange two directories"
      : "exchanging two directories needs the native layer (--allow-ffi on Deno, koffi on Node)";
  }
  const pair = [scratchPath(io, hold!.directory), scratchPath(io, hold!.directory)] as const;
  for (const path of pair) yield* makeOwnDirectory(io, path, 0o700);
  const failure = yield* io.attempt("exchange", ...pair);
  // If this fails, they go with the lock.
  for (const path of pair) yield* io.attempt("rmdir", path);
  if (!failed(failure)) return undefined;
  if (failed(failure, ...REFUSED, "EXDEV")) {
    return "its file system cannot exchange two directories";
  }
  throw failure;
}

/** Before it is filled, so that what is made in it inherits as it would have in the old one. */
function* makeLikeOld({ io, target: { path, stat }, settings }: Change, tree: string): Steps {
  yield* makeOwnDirectory(io, tree, 0o777);
  if (!stat) return;
  const old = yield* describe(io, path, stat, settings.attributes);
  const metadata = { like: { ...old, mode: old.mode | 0o700 }, attributes: settings.attributes };
  if (io.fs.windows && !old.attributes?.size) return;
  yield* io.withOpen(tree, "directory", (handle) => applyMetadata(io, handle, metadata));
}

/** Leaves the new tree at `fenced`, inside the lock, where only a holder can commit it. */
function* build(
  op: Change,
  enclosure: { path: string; tree: string },
  fenced: string,
  fill: Fill,
): Steps {
  const { io, settings } = op;
  // `sweep` takes this first, should it take a long build for an abandoned one.
  const witness = scratchPath(io, enclosure.path);
  yield* makeOwnDirectory(io, witness, 0o700);
  yield* makeLikeOld(op, enclosure.tree);
  yield* fillDirectory(op, enclosure.tree, fill, (filling) => {
    const clear = (): unknown => run(io.fs, quietly(removeTree(io.steady, enclosure.path)));
    filling.then(clear, () => {});
  });
  if (settings.durability !== "none") yield* syncTree(io, enclosure.tree);
  yield* renameAnything(io, enclosure.tree, fenced);
  if (yield* io.call("lstat", witness)) return;
  throw new Failure("ESTALE", "its new tree was swept away while it was being built; try again");
}

function* exchange({ io, target }: Change, fenced: string): Steps {
  const failure = yield* io.attempt("exchange", fenced, target.path);
  if (failed(failure, "EXDEV")) {
    throw failure.because(
      "it is in a lower layer of a container's image, which cannot be renamed; remove it first",
    );
  }
  if (failed(failure, "EACCES")) {
    throw failure.because("it or the new tree is read-only; make both writable");
  }
  if (failed(failure)) throw failure;
}

function* putInPlace(op: Change, fenced: string, exchanges: boolean, left: string): Steps {
  const { io, target, settings, hold } = op;
  yield* op.restat();
  directoryOnly(settings.overwrite)(target);
  io.throwIfAborted();
  if (target.stat && !exchanges) return yield* swapTrees(op, fenced);
  // The old tree is deleted next, so this must be on disk first, whatever the durability.
  const directories = settings.durability === "none"
    ? []
    : [target.directory, hold!.directory, left];
  yield* durably(
    io,
    directories,
    () => target.stat ? exchange(op, fenced) : renameAnything(io, fenced, target.path),
  );
}

export function* replaceDirectory(op: Change, fill: Fill): Steps {
  const { io, target, settings, hold } = op;
  yield* checkNotMounted(op);
  const obstacle = yield* obstacleToExchange(op);
  if (obstacle && settings.strategy !== "swap") {
    throw new Failure(
      "ENOTSUP",
      `${obstacle}; pass strategy: "swap", which leaves a moment without it`,
    );
  }
  const enclosure = yield* newEnclosure(io, target.directory);
  const fenced = io.paths.child(hold!.directory, TREE);
  let inDoubt = false;
  try {
    yield* build(op, enclosure, fenced, fill);
    yield* putInPlace(op, fenced, !obstacle, enclosure.path);
  } catch (error) {
    inDoubt = failed(error) && error.committed;
    throw error;
  } finally {
    // What is left here is the old tree, or a new one that failed. `sweep` takes what stays.
    if (!inDoubt) yield* quietly(removeTree(io.steady, fenced));
    yield* quietly(removeTree(io.steady, enclosure.path));
  }
}
