// Makes changes to directories durable.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { type OpenDirectory, openDirectory, syncDirectory } from "./directory_sync.ts";
import { syncFile } from "./sync_file.ts";
import { missingDirectory } from "./resolve.ts";

/**
 * Runs `change`, then syncs the directories. They are opened first, so that one which cannot be
 * synced fails the call while nothing has changed yet. `commits` is false for a change that does
 * not show to the caller.
 */
export function* durably(
  io: Io,
  directories: string[],
  change?: () => Steps,
  commits: boolean = change !== undefined,
): Steps {
  const opened: OpenDirectory[] = [];
  try {
    for (const directory of directories.length > 1 ? new Set(directories) : directories) {
      const open = yield* openDirectory(io, directory);
      if (failed(open)) throw unreadable(io, directory, open);
      if (open) opened.push(open);
    }
    if (change) yield* change();
    try {
      yield* syncRenamed(io);
      for (const open of opened) yield* syncDirectory(io, open);
    } catch (error) {
      if (!commits || !failed(error)) throw error;
      throw error.afterCommit("the change is made, but a power cut may undo it");
    }
  } finally {
    // Nothing was written through these, so closing has nothing to report.
    for (const { handle } of opened) yield* io.attempt("close", handle);
  }
}

function* syncRenamed(io: Io): Steps {
  for (let path; (path = io.progress.unsynced.pop());) {
    try {
      yield* syncFile(io.steady, path);
    } catch (error) {
      // It has been renamed again, or removed.
      if (!failed(error, "ENOENT")) throw error;
    }
  }
}

/** Runs `change`, and syncs what `durability` asks for. */
export function* changeWith(
  durability: "full" | "atomic" | "none",
  io: Io,
  directories: string[],
  change: () => Steps,
): Steps {
  if (durability === "none") return yield* change();
  yield* durably(io, durability === "full" ? directories : [], change);
}

/** For messages: the user's own directory, where `directory` is one of ours inside it. */
function shown(io: Io, directory: string): string {
  return quote(io.paths.show(directory.replace(/[\\/]\.([^\\/]*\.)?intact-.*/s, "") || "/"));
}

function unreadable(io: Io, directory: string, failure: Failure): Failure {
  if (failure.code !== "EACCES" || !failure.cause) return failure;
  return failure.because(
    `the directory ${shown(io, directory)} cannot be read, so it cannot be synced; ` +
      'allow reading it, or pass durability: "atomic"',
  );
}

/** Words a failure to create something in `directory`. */
export function cannotCreateIn(io: Io, directory: string, failure: Failure): Failure {
  if (failure.code === "ENOENT") return failure.because(missingDirectory(io, directory).reason);
  if (!failure.cause) return failure;
  const where = shown(io, directory);
  if (failure.code === "ENOTDIR") return failure.because(`${where} is not a directory`);
  if (!failed(failure, "EACCES", "EPERM", "EROFS")) return failure;
  return failure.because(
    `the directory ${where} is not writable (${failure.code}), and a safe write creates files ` +
      "there; make it writable",
  );
}

/** Creates the `missing` directories, and adds those that this call made to `made`. */
export function* makeDirectories(io: Io, missing: string[], made: string[], mode = 0o777): Steps {
  for (const directory of missing) {
    const result = yield* io.attempt("mkdir", directory, mode);
    if (!failed(result)) made.push(directory);
    else if (result.code !== "EEXIST") throw cannotCreateIn(io, io.paths.parent(directory), result);
  }
}

/**
 * Syncs the way down to `directory`. That it exists proves nothing: another call may have made it
 * a moment ago, and not have synced its parent yet.
 */
export function* syncAncestors(io: Io, directory: string, made: string[]): Steps {
  const device = (yield* io.call("stat", directory))?.dev;
  for (let path = directory; io.paths.parent(path) !== path; path = io.paths.parent(path)) {
    const parent = io.paths.parent(path);
    try {
      if ((yield* io.call("stat", parent))?.dev !== device) return;
      yield* durably(io, [parent]);
    } catch (error) {
      // Beyond what this program may read, it has not been making directories.
      if (failed(error, "EACCES") && !made.includes(path)) return;
      throw error;
    }
  }
}

/** On Windows, what is made in a private directory would stay private once it has left. */
export const stagingMode = (io: Io, mode: number): number => io.fs.windows ? 0o777 : mode;

/** For a name that nobody else can have made, so that `EEXIST` comes from a repeated request. */
export function* makeOwnDirectory(io: Io, path: string, mode: number): Steps {
  const made = yield* io.attempt("mkdir", path, stagingMode(io, mode));
  if (failed(made) && made.code !== "EEXIST") throw cannotCreateIn(io, io.paths.parent(path), made);
}
