// Makes changes to directories durable.

import { run, type Steps } from "../../runtime/drivers.ts";
import { failed, type Failure, quote } from "../../runtime/failure.ts";
import type { Handle } from "../../runtime/file_system.ts";
import type { Io } from "../../runtime/io.ts";
import { perThread } from "../../runtime/per_thread.ts";
import { missingDirectory } from "./target.ts";

/** How file systems say that they have no such thing as a directory sync. */
const UNSUPPORTED = ["EINVAL", "ENOTSUP", "ENOSYS", "EISDIR", "EBADF"];
const UNSUPPORTED_ON_WINDOWS = [...UNSUPPORTED, "EPERM", "EACCES", "EBUSY"];

function unsupported(io: Io, failure: Failure): boolean {
  return (io.fs.windows ? UNSUPPORTED_ON_WINDOWS : UNSUPPORTED).includes(failure.code);
}

function* flush(io: Io, handle: Handle): Steps {
  const result = yield* io.attempt("sync", handle);
  if (failed(result) && !unsupported(io, result)) throw result;
}

interface Syncing {
  running: Promise<void>;
  /** The syncs that follow it, by the identity of the directory: a path can change hands. */
  next: Map<string, Promise<void>>;
}

const syncingOf = perThread(() => new Map<string, Syncing>());

/** One sync serves all the renames that finished before it began, so latecomers share the next. */
function* sharedFlush(io: Io, directory: string, handle: Handle): Steps {
  const all = syncingOf(io.fs);
  const start = (): Promise<void> => {
    const syncing: Syncing = { running: run(io.fs, flush(io, handle)), next: new Map() };
    all.set(directory, syncing);
    const forget = (): void => void (all.get(directory) === syncing && all.delete(directory));
    syncing.running.then(() => syncing.next.size > 0 ? undefined : forget(), forget);
    return syncing.running;
  };
  const own = all.has(directory) ? yield* io.call("fstat", handle) : undefined;
  const syncing = all.get(directory);
  if (!own || !syncing) return yield* io.wait(start());
  const identity = `${own.dev}:${own.ino}`;
  // A failure spreads to the next sync: it may have dropped their renames too, and is reported once.
  const next = syncing.next.get(identity) ?? syncing.running.then(start);
  syncing.next.set(identity, next);
  yield* io.wait(next);
}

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
  const opened: [string, Handle][] = [];
  try {
    for (const directory of new Set(directories)) {
      const handle = yield* io.impatient.attempt("open", directory, "directory", 0);
      if (!failed(handle)) opened.push([directory, handle]);
      else if (!unsupported(io, handle)) throw unreadable(io, directory, handle);
    }
    if (change) yield* change();
    try {
      for (const [directory, handle] of opened) {
        if (io.blocking) yield* flush(io, handle);
        else yield* sharedFlush(io.steady, directory, handle);
      }
    } catch (error) {
      if (!commits || !failed(error)) throw error;
      throw error.afterCommit("the change is made, but a power cut may undo it");
    }
  } finally {
    // Nothing was written through these, so closing has nothing to report.
    for (const [, handle] of opened) yield* io.attempt("close", handle);
  }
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
