// Removes a tree that has been copied, and nothing that the copy lacks. A listing can be short without
// saying so, and only `rmdir` proves that a directory held no more than was listed.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { quietly, removeOurs, unlink } from "./cleanup.ts";
import { makeLike } from "./metadata.ts";
import { COPIED, scratchPath, SOURCE } from "./names.ts";
import { readAll } from "./read_write.ts";
import { openUp } from "./remove_tree.ts";
import { rename, tryRename } from "./rename.ts";
import { type Item, walk } from "./walk_tree.ts";
import { stagingMode } from "./directories.ts";

/**
 * Takes `items` out of `root`, with `root` itself, and leaves the files in `bin` under scratch names.
 * If there is more in it, or anything fails, it puts all back and throws.
 */
export function* drain(io: Io, root: string, items: Item[], bin: string): Steps<string[]> {
  const directories = items.filter(({ stat }) => stat.kind === "directory");
  const taken: { path: string; binned?: string }[] = [];
  try {
    for (const { tail, stat } of directories) yield* openUp(io, root + tail, stat);
    for (const { tail, stat } of items.toReversed()) {
      const path = root + tail;
      const binned = stat.kind === "directory" ? undefined : scratchPath(io, bin);
      if (binned) yield* rename(io, path, binned);
      else {
        const failure = yield* io.attempt("rmdir", path);
        if (failed(failure) && failure.code !== "ENOENT") throw failure;
      }
      taken.push({ path, binned });
    }
    return taken.flatMap(({ binned }) => binned ?? []);
  } catch (error) {
    // What cannot be put back is in the copy.
    for (const { path, binned } of taken.reverse()) {
      yield* binned
        ? tryRename(io, binned, path)
        : io.attempt("mkdir", path, stagingMode(io, 0o700));
    }
    for (const { tail, stat } of directories.reverse()) {
      yield* quietly(makeLike(io, root + tail, stat));
    }
    if (!failed(error, "ENOTEMPTY", "EEXIST")) throw error;
    throw error.because(
      "it holds more than its listing showed, and the copy lacks that",
      "ENOTEMPTY",
    );
  }
}

export function formatCopied(items: Item[]): Uint8Array {
  return new TextEncoder().encode(JSON.stringify(items.map(({ tail }) => tail)));
}

/** Finishes what a dead process began in the scratch directory `path`. Returns whether that is gone. */
export function* finishRemoving(io: Io, path: string): Steps<boolean> {
  const [list, root] = [COPIED, SOURCE].map((name) => io.paths.child(path, name)) as [
    string,
    string,
  ];
  if (yield* io.call("lstat", root)) {
    const text = new TextDecoder().decode(yield* readAll(io, list, 1 << 28));
    const copied = new Set(Array.from(text.matchAll(/"(?:[^"\\]|\\.)*"/g), ([tail]) => tail));
    const items = (yield* walk(io, root)).filter(({ tail }) => copied.has(JSON.stringify(tail)));
    for (const { tail, stat } of items) {
      if (stat.kind === "directory") yield* openUp(io, root + tail, stat);
    }
    for (const { tail, stat } of items.reverse()) {
      yield* io.attempt(stat.kind === "directory" ? "rmdir" : "unlink", root + tail);
    }
    if (yield* io.call("lstat", root)) return false;
  }
  yield* unlink(io, list);
  return yield* removeOurs(io, path);
}
