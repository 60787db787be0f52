// Copies a directory tree with its modes, owners, times and attributes, verified and on disk.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { describe } from "../disk/access.ts";
import type { AttributePolicy } from "../disk/attributes.ts";
import { concurrently } from "../disk/concurrently.ts";
import { durably, stagingMode } from "../disk/directories.ts";
import { makeLike } from "../disk/metadata.ts";
import { makeLink } from "../disk/symlink.ts";
import { TempFile } from "../disk/temp_file.ts";
import { type Item, walk } from "../disk/walk_tree.ts";
import { sameVersion } from "../disk/resolve.ts";
import { verifyCopy } from "./copy.ts";
import { SyncSet } from "../disk/sync_set.ts";

/** Refuses what a copy would not carry over, before the source can be lost. */
export function checkCopyable(io: Io, root: string, items: Item[]): void {
  const device = items[0]!.stat.dev;
  for (const { tail, stat: { kind, dev } } of items) {
    const name = quote(io.paths.show(root + tail));
    if (kind === "directory" && dev !== device) {
      throw new Failure("EBUSY", `${name} is a mount point; unmount it first`);
    }
    if (kind !== "file" && kind !== "directory" && kind !== "symbolic link") {
      throw new Failure("EINVAL", `${name} is a ${kind}, which cannot be copied; remove it first`);
    }
  }
}

export function* copyLink(io: Io, from: string, to: string): Steps {
  const text = yield* io.attempt("readLink", from);
  if (failed(text, "EILSEQ")) {
    throw text.because(`the link ${quote(io.paths.show(from))} is not UTF-8; repoint it`);
  }
  if (failed(text)) throw text;
  yield* makeLink(io, to, text, io.paths.parent(from));
}

export function* isAsListed(io: Io, root: string, items: Item[]): Steps<boolean> {
  const now = yield* walk(io, root);
  return now.length === items.length &&
    now.every(({ tail, stat }, i) =>
      tail === items[i]!.tail && (stat.kind === "directory" || sameVersion(stat, items[i]!.stat))
    );
}

/** On a file system that is blind to case, two of the source's names can be one. */
export function* checkNameFree(io: Io, from: string, to: string): Steps {
  if (!(yield* io.call("lstat", to))) return;
  const name = quote(io.paths.show(from));
  throw new Failure("EEXIST", `${name} would have the same name as another file; rename it`);
}

/** `items` are those of `from`. `to` is a new name in a private directory. */
export function* copyTree(
  io: Io,
  from: string,
  to: string,
  items: Item[],
  { onWrite, attributes }: { onWrite: TempFile["onWrite"]; attributes: AttributePolicy },
): Steps {
  const directories = items.filter(({ stat }) => stat.kind === "directory");
  for (const { tail } of directories) {
    yield* io.call("mkdir", to + tail, stagingMode(io, 0o700));
  }
  const unsynced = new SyncSet();
  function* copyItem({ tail, stat }: Item): Steps {
    if (stat.kind === "symbolic link") return yield* copyLink(io, from + tail, to + tail);
    if (stat.kind !== "file") return;
    const like = yield* describe(io, from + tail, stat, attributes, true);
    const metadata = { like, mtime: stat.mtime, atime: stat.atime, attributes };
    const temp = new TempFile(io, io.paths.parent(to));
    temp.onWrite = onWrite;
    try {
      yield* temp.copy(from + tail, metadata, true);
      yield* verifyCopy(io, { path: from + tail, stat }, temp.path);
      yield* temp.seal(metadata, unsynced);
      yield* checkNameFree(io, from + tail, to + tail);
      yield* temp.moveTo(to + tail);
    } finally {
      yield* temp.dispose();
    }
  }
  try {
    yield* concurrently(io, items, copyItem);
    yield* unsynced.sync(io);
  } finally {
    yield* unsynced.dispose(io);
  }
  for (const { tail, stat } of directories.reverse()) {
    const like = yield* describe(io, from + tail, stat, attributes);
    yield* durably(io, [to + tail], () => makeLike(io, to + tail, like, attributes), false);
  }
}
