// Syncs one directory. Async calls share that sync, and each learns of a failure as if it were alone.

import { moment } from "../../../runtime/attempt.ts";
import { run, type Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";

/** How file systems say that they have no such thing as a directory sync. */
const UNSUPPORTED = ["EINVAL", "ENOTSUP", "ENOSYS", "EISDIR", "EBADF"];
const UNSUPPORTED_ON_WINDOWS = [...UNSUPPORTED, "EPERM", "EACCES", "EBUSY"];

export interface OpenDirectory {
  path: string;
  handle: Handle;
  opened: number;
}

interface Next {
  through: OpenDirectory;
  done: Promise<void>;
}

interface Syncing {
  running: Promise<void>;
  /** The syncs that follow it, by the identity of the directory: a path can change hands. */
  next: Map<string, Next>;
}

const stateOf = perThread(() => ({
  syncing: new Map<string, Syncing>(),
  /** A directory's last failed sync, and its moment. */
  failures: new Map<string, { failure: Failure; at: number }>(),
}));

function unsupported(io: Io, failure: Failure): boolean {
  return (io.fs.windows ? UNSUPPORTED_ON_WINDOWS : UNSUPPORTED).includes(failure.code);
}

/** Returns nothing where directories cannot be synced. The caller closes the handle. */
export function* openDirectory(io: Io, path: string): Steps<OpenDirectory | Failure | undefined> {
  const handle = yield* io.impatient.attempt("open", path, "directory", 0);
  if (failed(handle)) return unsupported(io, handle) ? undefined : handle;
  return { path, handle, opened: moment() };
}

function* flush(io: Io, { path, handle }: OpenDirectory): Steps {
  const failure = yield* io.attempt("sync", handle);
  if (!failed(failure) || unsupported(io, failure)) return;
  stateOf(io.fs).failures.set(path, { failure, at: moment() });
  throw failure;
}

function start(io: Io, directory: OpenDirectory): Promise<void> {
  const all = stateOf(io.fs).syncing;
  const syncing: Syncing = { running: run(io.fs, flush(io, directory)), next: new Map() };
  all.set(directory.path, syncing);
  const forget = (): void =>
    void (all.get(directory.path) === syncing && all.delete(directory.path));
  syncing.running.then(() => syncing.next.size > 0 ? undefined : forget(), forget);
  return syncing.running;
}

/** One sync serves all the renames that finished before it began, so latecomers share the next. */
function* sharedFlush(io: Io, directory: OpenDirectory): Steps {
  const all = stateOf(io.fs).syncing;
  const own = all.has(directory.path) ? yield* io.call("fstat", directory.handle) : undefined;
  const syncing = all.get(directory.path);
  if (!own || !syncing) return yield* io.waitForDisk(start(io, directory));
  const identity = `${own.dev}:${own.ino}`;
  const next: Next = syncing.next.get(identity) ??
    { through: directory, done: syncing.running.then(() => start(io, next.through)) };
  syncing.next.set(identity, next);
  // Linux tells a descriptor of the errors since it was opened, so the oldest hears of them all.
  if (directory.opened < next.through.opened) next.through = directory;
  yield* io.waitForDisk(next.done);
}

export function* syncDirectory(io: Io, directory: OpenDirectory): Steps {
  try {
    yield* io.blocking ? flush(io, directory) : sharedFlush(io.steady, directory);
    // Another call's failed sync may have dropped this call's changes, and is not reported twice.
    const last = stateOf(io.fs).failures.get(directory.path);
    if (last && io.progress.began < last.at) throw last.failure;
  } catch (error) {
    // Undoing its changes is new work, which this failure cannot have dropped.
    io.progress.began = moment();
    throw error;
  }
}
