// Fills a new directory: by the caller's code, or with a copy of a tree.

import type { Steps } from "../../../runtime/drivers.ts";
import { isUrl, wrongType } from "../../../runtime/checks.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { describe } from "../disk/access.ts";
import { modeWithout } from "../disk/attributes.ts";
import { concurrently } from "../disk/concurrently.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { realDirectory } from "../disk/resolve.ts";
import { TempFile } from "../disk/temp_file.ts";
import { type Item, walk } from "../disk/walk_tree.ts";
import { GivenPath } from "../input/arguments.ts";
import { about } from "../order/job.ts";
import type { Change } from "./change.ts";
import { checkValid } from "./commit.ts";
import { sourceChanged } from "./copy.ts";
import { checkCopyable, checkNameFree, copyLink, isAsListed } from "./copy_tree.ts";

export type Fill = ((dir: string) => unknown) | GivenPath;

export function fillOf(io: Io, value: unknown): Fill {
  if (typeof value === "function") return value as Fill;
  if (typeof value === "string" || isUrl(value)) return new GivenPath(io, "source", value);
  throw wrongType("fill", "a function, or the path of a directory", value);
}

function* listSource(
  { io, target }: Change,
  source: GivenPath,
  into: string,
): Steps<{ root: string; items: Item[] }> {
  const root = yield* realDirectory(io, source.absolute, []);
  if (into.startsWith(io.paths.child(root, ""))) {
    throw new Failure("EINVAL", "it holds the destination; name a directory beside that");
  }
  if (root.startsWith(io.paths.child(target.path, ""))) {
    throw new Failure(
      "EINVAL",
      "it is inside the directory to be replaced, and would go with that; move it out",
    );
  }
  const items = yield* walk(io, root);
  if (items[0]!.stat.kind !== "directory") throw new Failure("ENOTDIR", "it is not a directory");
  checkCopyable(io, root, items);
  return { root, items };
}

/** The copies are the caller's own, and inherit ACLs as new files do. They keep modes and times. */
function* copyInto(op: Change, source: GivenPath, to: string): Steps {
  const { io, settings } = op;
  const { root, items } = yield* about(source, listSource(op, source, to), "the source");
  const directories = items.slice(1).filter(({ stat }) => stat.kind === "directory");
  const onWrite = op.progressReporter();
  function* modeOf({ tail, stat }: Item): Steps<number> {
    const { attributes, mode } = yield* describe(io, root + tail, stat, settings.attributes);
    return modeWithout(attributes, mode & 0o1777);
  }
  for (const item of directories) {
    yield* io.call("mkdir", to + item.tail, (yield* modeOf(item)) | 0o700);
  }
  yield* concurrently(io, items, function* (item) {
    const { tail, stat } = item;
    if (stat.kind === "symbolic link") return yield* copyLink(io, root + tail, to + tail);
    if (stat.kind !== "file") return;
    const metadata = { like: { mode: yield* modeOf(item) }, mtime: stat.mtime };
    const temp = new TempFile(io, io.paths.parent(to + tail));
    temp.onWrite = onWrite;
    try {
      // The runtimes' own copies may take the source's owner along.
      yield* temp.copyByBlocks(root + tail, metadata);
      // The whole tree is synced later.
      yield* temp.seal(metadata, false);
      yield* checkNameFree(io, root + tail, to + tail);
      yield* temp.moveTo(to + tail);
    } finally {
      yield* temp.dispose();
    }
  });
  for (const item of io.fs.windows ? [] : directories.reverse()) {
    const setgid = ((yield* io.call("lstat", to + item.tail))?.mode ?? 0) & 0o2000;
    const metadata = { like: { mode: (yield* modeOf(item)) | setgid }, mtime: item.stat.mtime };
    yield* io.withOpen(
      to + item.tail,
      "directory",
      (handle) => applyMetadata(io, handle, metadata),
    );
  }
  if (!(yield* isAsListed(io, root, items))) throw sourceChanged();
}

/**
 * Fills the directory at `path`, and has it validated. If the caller's code fails, or is aborted, it
 * may still be at work. `abandon` then gets its promise.
 */
export function* fillDirectory(
  op: Change,
  path: string,
  fill: Fill,
  abandon: (filling: PromiseLike<unknown>) => Steps | void,
): Steps {
  const { io } = op;
  let filling: PromiseLike<unknown> | undefined;
  try {
    if (fill instanceof GivenPath) yield* copyInto(op, fill, path);
    else yield* io.callBack(() => filling = fill(io.paths.show(path)) as typeof filling);
  } catch (error) {
    if (typeof filling?.then === "function") yield* abandon(filling) ?? [];
    throw error;
  }
  yield* op.hold!.check(io);
  if ((yield* io.call("lstat", path))?.kind !== "directory") {
    throw new Failure("ENOENT", "fill removed the directory that it was to fill");
  }
  yield* checkValid(op, path, "it");
}
