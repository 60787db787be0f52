// Lets syncs share one commit of a file system's journal. A commit covers the files whose data is on
// its way to the disk, so all of them start that first. Then one sync makes the commit, and the others
// find their work done. Each file still gets its own sync, which alone is trusted.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Commits, Handle, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { quietly } from "./cleanup.ts";
import { scratchPath } from "./names.ts";

/** Starting runs on the event loop, and small files must not wait for a large one. */
const LARGEST = 256 << 10;

/** A device's number can pass to another file system. */
const REMEMBERED_MS = 500;

/** Where commits are shared. */
export interface Journaled {
  dev: number;
  commits: Commits;
  /** A directory on that device in which scratch can be made. */
  directory: string;
}

interface Line {
  running?: Promise<void> | undefined;
  /** It begins when the running one ends, and serves all who have come meanwhile. */
  next?: Promise<void> | undefined;
}

const stateOf = perThread(() => ({
  lines: new Map<number, Line>(),
  /** When a device was found to share no commits. Asking again could cost a trip to a server. */
  unshared: new Map<number, number>(),
}));

export const canShare = ({ fs }: Io): boolean => fs.offers?.("startWriteBack") === true;

/** Returns nothing if the file's sync cannot share a commit. */
export function* startWriteBack(
  io: Io,
  file: string | Handle,
  { size, dev }: Stat,
  directory: string,
): Steps<Journaled | undefined> {
  const { unshared } = stateOf(io.fs);
  const now = io.fs.clock.elapsed();
  if (size > LARGEST || now < (unshared.get(dev) ?? -Infinity) + REMEMBERED_MS) return undefined;
  const commits = yield* io.attempt("startWriteBack", file);
  if (!commits) unshared.set(dev, now);
  // The sync reports whatever is wrong.
  return commits && !failed(commits) ? { dev, commits, directory } : undefined;
}

/**
 * Btrfs cannot log a directory that has just changed parents, so it answers that one's sync with a
 * commit of all its metadata. `syncfs` would wait for other programs' data too, and the ioctl that
 * starts a commit can hang.
 */
function* commitAll({ steady: { hurried: io } }: Io, directory: string): Steps {
  const [outer, first] = [scratchPath(io, directory), scratchPath(io, directory)];
  const inner = scratchPath(io, outer);
  // If any of this fails, each file is logged by itself.
  yield* quietly((function* () {
    for (const path of [outer, first]) yield* io.call("mkdir", path, 0o700);
    yield* io.call("rename", first, inner);
    yield* io.withOpen(inner, "directory", (handle) => io.call("sync", handle));
  })());
  for (const path of [inner, first, outer]) yield* io.attempt("rmdir", path);
}

/** Runs `sync`, the first of a caller's syncs after its write-back was started. */
export function* lead(io: Io, { commits, directory }: Journaled, sync: Steps): Steps {
  if (commits === "log") yield* commitAll(io, directory);
  yield* sync;
}

/**
 * Like `lead`, but a commit that is under way came too early, so async calls wait and share the next.
 * They keep their descriptors meanwhile, so `sync` must not need one.
 */
export function* leadOrFollow(io: Io, device: Journaled, sync: Steps): Steps {
  if (io.blocking) return yield* lead(io, device, sync);
  const { dev } = device;
  const { lines } = stateOf(io.fs);
  const line = lines.get(dev) ?? lines.set(dev, {}).get(dev)!;
  if (line.next) {
    yield* io.waitForDisk(line.next);
    return yield* sync;
  }
  let end!: () => void;
  const own = line.next = new Promise<void>((resolve) => end = resolve);
  try {
    if (line.running) yield* io.waitForDisk(line.running);
    [line.running, line.next] = [own, undefined];
    yield* lead(io, device, sync);
  } finally {
    if (line.running === own) line.running = undefined;
    end();
  }
}
