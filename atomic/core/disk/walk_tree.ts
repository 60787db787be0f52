// Lists and syncs a directory tree. No link is followed.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { SyncSet } from "./sync_set.ts";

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

/** Nothing for what has vanished. */
function unsyncable(io: Io, path: string, error: unknown): unknown {
  if (failed(error, "ENOENT")) return undefined;
  if (!failed(error, "EACCES") || !error.cause) return error;
  const name = quote(io.paths.show(path));
  return error.because(
    `${name} cannot be opened to sync it; allow that, or pass durability: "none"`,
  );
}

/** Puts a file, or a directory with all in it, on disk. A link lives in its directory. */
export function* syncTree(io: Io, root: string): Steps {
  const set = new SyncSet();
  // Directories first, so that the set starts with the last file.
  const items = (yield* walk(io, root)).sort((a, b) =>
    Number(a.stat.kind === "file") - Number(b.stat.kind === "file")
  );
  for (const { tail, stat } of items) {
    const entries = set.explaining((error) => unsyncable(io, root + tail, error));
    if (stat.kind === "file") yield* entries.addFile(io, root + tail, stat, io.paths.parent(root));
    else if (stat.kind === "directory") entries.addDirectory(root + tail);
    yield* io.pace();
  }
  yield* set.sync(io);
}
