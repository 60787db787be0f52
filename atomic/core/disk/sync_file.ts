import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { setMode } from "./metadata.ts";

/** Syncs a file that someone else wrote. */
export function* syncFile(io: Io, path: string): Steps {
  const flush = (handle: Handle): Steps => io.call("sync", handle);
  if (!io.fs.windows) return yield* io.withOpen(path, "read", flush);
  // Windows flushes only a handle that may write, and gives none for a read-only file.
  const mode = (yield* io.call("lstat", path))?.mode ?? 0o666;
  if ((mode & 0o222) === 0) yield* setMode(io, path, 0o666);
  try {
    yield* io.withOpen(path, "update", flush);
  } finally {
    if ((mode & 0o222) === 0) yield* setMode(io.steady, path, mode);
  }
}
