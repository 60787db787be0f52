// Linux's SMB client keeps a file open for a second after each use, and serves the next use of that
// name from it. Samba does not tell it that the name has gone to another file, so a client that reads
// often would go on reading the old version, and update that. Only a write to the old file stops it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { quietly } from "./cleanup.ts";
import { mindsOpenFiles } from "./quirks.ts";
import { readStart, writeAll } from "./read_write.ts";

/** Writes to a file that has lost its name and is at `path`, and leaves it as it was. Never fails. */
export function* recall({ steady: io }: Io, path: string, { nlink, mtime }: Stat): Steps {
  yield* quietly((function* () {
    const first = yield* readStart(io, path, 1);
    if (first.length === 0 && nlink > 1) return;
    yield* io.withOpen(path, "update", function* (handle) {
      yield* writeAll(io, handle, first.length > 0 ? first : Uint8Array.of(10));
      // Sends it to the server.
      yield* io.call("sync", handle);
      if (first.length === 0) yield* io.call("truncate", handle, 0);
      yield* io.call("setTime", handle, mtime);
    });
  })());
}

/** For a file that has been renamed away from its directory, `from`, to a name of ours. */
export function* recallIfNeeded(io: Io, from: string, path: string): Steps {
  const stat = yield* io.steady.attempt("lstat", path);
  if (failed(stat) || stat?.kind !== "file") return;
  if (yield* mindsOpenFiles(io, from, stat)) yield* recall(io, path, stat);
}
