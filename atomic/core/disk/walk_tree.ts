// Lists and syncs a directory tree. No link is followed.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { concurrently } from "./concurrently.ts";
import { durably } from "./directories.ts";
import { syncFile } from "./sync_file.ts";

export interface Item {
  /** What to put after the root's path to get this one's. Empty for the root. */
  tail: string;
  stat: Stat;
}

/** The root and all below it, each directory before what it holds. What vanishes is left out. */
export function* walk(io: Io, root: string): Steps<Item[]> {
  const stat = yield* io.call("lstat", root);
  if (!stat) throw new Failure("ENOENT");
  const items = [{ tail: "", stat }];
  for (const item of items) {
    const names = item.stat.kind === "directory" ? yield* io.attempt("list", root + item.tail) : [];
    if (failed(names) && names.code !== "ENOENT") throw names;
    for (const [i, name] of (failed(names) ? [] : names.sort()).entries()) {
      io.throwIfAborted();
      const tail = item.tail + io.paths.separator + name;
      const stat = yield* io.call("lstat", root + tail);
      // Such a name is listed as another, which may exist too.
      if (stat && name !== (names as string[])[i - 1]) items.push({ tail, stat });
      else if (name.includes("\ufffd")) {
        const shown = quote(io.paths.show(root + tail));
        throw new Failure("EILSEQ", `${shown} has a name that is not UTF-8; rename it`);
      }
    }
  }
  return items;
}

/** Puts a file, or a directory with all in it, on disk. A link lives in its directory. */
export function* syncTree(io: Io, root: string): Steps {
  yield* concurrently(io, yield* walk(io, root), function* ({ tail, stat }) {
    try {
      if (stat.kind === "file") yield* syncFile(io, root + tail);
      else if (stat.kind === "directory") yield* durably(io, [root + tail]);
    } catch (error) {
      if (!failed(error)) throw error;
      if (error.code === "ENOENT") return;
      if (error.code !== "EACCES" || !error.cause) throw error;
      const name = quote(io.paths.show(root + tail));
      throw error.because(
        `${name} cannot be opened to sync it; allow that, or pass durability: "none"`,
      );
    }
  });
}
