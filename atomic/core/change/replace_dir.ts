// Replaces a real directory: builds the new tree beside it, syncs that, and exchanges the two.

import { run, type Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { describe } from "../disk/access.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably, makeOwnDirectory } from "../disk/directories.ts";
import { canExchange, tryExchange } from "../disk/exchange.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { scratchPath, TREE } from "../disk/names.ts";
import { newEnclosure, removeTree } from "../disk/remove_tree.ts";
import { renameAnything, tryRenameAnything } from "../disk/rename.ts";
import type { Target } from "../disk/resolve.ts";
import { syncTree } from "../disk/walk_tree.ts";
import type { Operation } from "../record/operation.ts";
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

function* obstacleToExchange({ io, hold }: Change): Steps<string | undefined> {
  if (!io.fs.offers?.("exchange")) {
    return io.fs.windows
      ? "Windows cannot exchange two directories"
      : "exchanging two directories needs the native layer (--allow-ffi on Deno, koffi on Node)";
  }
  if (yield* canExchange(io, hold!.directory)) return undefined;
  return "its file system cannot exchange two directories";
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

/** Takes back what the owner was given only so that the tree could be filled. */
function* closeUp({ io, target: { stat } }: Change, tree: string): Steps {
  const lent = stat && !io.fs.windows ? ~stat.mode & 0o700 : 0;
  if (lent === 0) return;
  yield* io.withOpen(tree, "directory", function* (handle) {
    const { mode } = yield* io.call("fstat", handle);
    yield* io.call("chmod", handle, mode & ~lent);
  });
}

function sweptAway(): Failure {
  return new Failure("ESTALE", "its new tree was swept away while it was being built; try again");
}

/** Where the new tree is built, and where it then waits. */
interface Site {
  /** The enclosure. */
  path: string;
  tree: string;
  /** `sweep` takes this first, should it take a long build for an abandoned one. */
  witness: string;
  /** Inside the lock, where only a holder can commit it. */
  fenced: string;
}

function* build(op: Change, site: Site, fill: Fill): Steps {
  const { io, settings } = op;
  yield* makeOwnDirectory(io, site.witness, 0o700);
  yield* makeLikeOld(op, site.tree);
  yield* fillDirectory(op, site.tree, fill, (filling) => {
    const clear = (): unknown => run(io.fs, quietly(removeTree(io.steady, site.path)));
    filling.then(clear, () => {});
  });
  yield* closeUp(op, site.tree);
  if (settings.durability !== "none") yield* syncTree(io, site.tree);
  yield* renameAnything(io, site.tree, site.fenced);
  if (!(yield* io.call("lstat", site.witness))) throw sweptAway();
}

/** Words a failure in terms of the directory that the caller named. */
function* explained({ io, target }: Change, site: Site, failure: Failure): Steps<Failure> {
  const isSwept = failure.code === "ENOENT" && !(yield* io.steady.attempt("lstat", site.witness));
  if (isSwept) return sweptAway();
  const opening = (path: string): string => quote(io.paths.show(path)).slice(0, -1);
  const reason = failure.reason.replaceAll(opening(site.tree), () => opening(target.path));
  return reason === failure.reason ? failure : failure.because(reason);
}

function immovable({ io }: Operation, failure: Failure): Failure {
  if (failure.code === "EXDEV") {
    return failure.because(
      "it is in a lower layer of a container's image, which cannot be renamed; remove it first",
    );
  }
  if (failure.code !== "EACCES" || io.fs.windows) return failure;
  return failure.because("this user may not write to it, and so cannot move it; allow that");
}

function* moveOut(op: Operation, to: string): Steps {
  const failure = yield* tryRenameAnything(op.io, op.target.path, to);
  if (failure) throw immovable(op, failure);
}

function* putInPlace(op: Change, site: Site, exchanges: boolean): Steps {
  const { target, settings, hold } = op;
  yield* op.restat();
  directoryOnly(settings.overwrite)(target);
  op.io.throwIfAborted();
  if (target.stat && !exchanges) return yield* swapTrees(op, site.fenced, site.path, moveOut);
  op.stopListening();
  const { io } = op;
  // The old tree is deleted next, so this must be on disk first, whatever the durability.
  const directories = settings.durability === "none"
    ? []
    : [target.directory, hold!.directory, site.path];
  yield* durably(io, directories, function* () {
    io.progress.beginCommit();
    if (!target.stat) return yield* renameAnything(io, site.fenced, target.path);
    const failure = yield* tryExchange(io, site.fenced, target.path);
    if (failure) throw immovable(op, failure);
  });
}

/** What is left is the old tree, or a new one that failed. `sweep` takes what stays. */
function* clearUp(io: Io, site: Site, inDoubt: boolean): Steps {
  // The lock is open to other users, and a tree that stays there goes to whoever clears the lock.
  if (!inDoubt && !(yield* quietly(renameAnything(io.impatient, site.fenced, site.tree)))) {
    yield* quietly(removeTree(io, site.fenced));
  }
  yield* quietly(removeTree(io, site.path));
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
  const site = {
    ...enclosure,
    witness: scratchPath(io, enclosure.path),
    fenced: io.paths.child(hold!.directory, TREE),
  };
  let inDoubt = false;
  try {
    yield* build(op, site, fill);
    yield* putInPlace(op, site, !obstacle);
  } catch (error) {
    if (!failed(error)) throw error;
    inDoubt = error.committed;
    throw inDoubt ? error : yield* explained(op, site, error);
  } finally {
    yield* clearUp(io.steady, site, inDoubt);
  }
}
