// The one step that syncs many files and directories. A caller prepares all that does not depend on an
// order, adds each here, and then waits once.

import { descriptorsOf } from "../../../runtime/descriptors.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { concerning } from "../../../runtime/failure.ts";
import type { Handle, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { concurrently } from "./concurrently.ts";
import { durably } from "./directories.ts";
import { canShare, type Journaled, lead, leadOrFollow, startWriteBack } from "./shared_commit.ts";
import { syncFile } from "./sync_file.ts";

/** How many files a thread keeps open for a later sync, and at most what share of its spare descriptors. */
const HELD = { most: 64, share: 1 / 8 };
/** With more entries, some data is likely to have missed the first commit. */
const MANY = 8;

const heldOf = perThread((fs) => ({
  count: 0,
  most: Math.min(HELD.most, (fs.processes.spareDescriptors() ?? Infinity) * HELD.share),
}));

/** Words a failure of one entry, or returns nothing to pass it over. */
export type Explain = (error: unknown) => unknown;

interface Entry {
  sync(io: Io): Steps;
  /** A file that we wrote stays open, since only such a descriptor is sure to hear of an error. */
  handle?: Handle;
  explain: Explain | undefined;
}

/** Some file systems report a failed write only when the file is closed. */
function* syncAndClose(io: Io, handle: Handle): Steps {
  try {
    yield* io.call("sync", handle);
  } catch (error) {
    yield* io.steady.attempt("close", handle);
    throw error;
  }
  yield* io.call("close", handle);
}

/** For a file that is needed on disk now. It shares a commit with this thread's other calls. */
export function* syncAmongOthers(io: Io, handle: Handle, directory: string): Steps {
  const isCrowded = !io.blocking && descriptorsOf(io.fs).holders > 1 && canShare(io);
  const device = isCrowded &&
    (yield* startWriteBack(io, handle, yield* io.call("fstat", handle), directory));
  const sync = io.call("sync", handle);
  yield* device ? leadOrFollow(io, device, sync) : sync;
}

interface Contents {
  open: Entry[];
  named: Entry[];
  devices: Map<number, Journaled>;
  /** Settles when the open files that had become too many have been synced. */
  makingRoom?: Promise<void> | undefined;
}

/**
 * A file comes with a `directory` on its device in which scratch can be made. Whoever lets a set take
 * open files must `dispose` of it.
 */
export class SyncSet {
  #contents: Contents = { open: [], named: [], devices: new Map() };
  #explain: Explain | undefined;

  /** The same set, for adding entries whose failures `explain` words. */
  explaining(explain: Explain): SyncSet {
    const view = new SyncSet();
    view.#contents = this.#contents;
    view.#explain = (error) => {
      const failure = explain(error);
      return failure && this.#explain ? this.#explain(failure) : failure;
    };
    return view;
  }

  /** The same set, for adding the entries of one file of many. */
  about(path: string): SyncSet {
    return this.explaining((error) => concerning(error, path));
  }

  *#start(io: Io, file: string | Handle, stat: Stat, directory: string): Steps<boolean> {
    const device = yield* startWriteBack(io, file, stat, directory);
    if (device) this.#contents.devices.set(device.dev, device);
    return device !== undefined;
  }

  /**
   * Takes over a file that has just been written, and closes it in the end. Returns false, and leaves
   * it to the caller, where waiting would gain nothing. Only there can an open file hinder a rename.
   */
  *takeOpen(io: Io, handle: Handle, directory: string): Steps<boolean> {
    if (!canShare(io)) return false;
    const held = heldOf(io.fs);
    // Work that went on beside those syncs would give each of them a commit to make.
    while (this.#contents.makingRoom) yield* io.waitForDisk(this.#contents.makingRoom);
    if (held.count >= held.most) yield* this.#makeRoom(io);
    if (held.count >= held.most) return false;
    if (!(yield* this.#start(io, handle, yield* io.call("fstat", handle), directory))) return false;
    held.count++;
    this.#contents.open.push({
      handle,
      sync: (io) => syncAndClose(io, handle),
      explain: this.#explain,
    });
    return true;
  }

  *#makeRoom(io: Io): Steps {
    const contents = this.#contents;
    let end!: () => void;
    contents.makingRoom = new Promise((resolve) => end = resolve);
    try {
      yield* this.#sync(io, contents.open.splice(0));
    } finally {
      contents.makingRoom = undefined;
      end();
    }
  }

  /** A file that someone else wrote. It must keep this name until `sync`. */
  *addFile(io: Io, path: string, stat: Stat, directory: string): Steps {
    if (canShare(io)) yield* this.#start(io, path, stat, directory);
    this.#contents.named.push({ sync: (io) => syncFile(io, path), explain: this.#explain });
  }

  addDirectory(path: string): void {
    this.#contents.named.push({ sync: (io) => durably(io, [path]), explain: this.#explain });
  }

  /** Puts all that has been added on disk. */
  *sync(io: Io): Steps {
    const { open, named, devices } = this.#contents;
    yield* this.#sync(io, open.splice(0), named.splice(0));
    devices.clear();
  }

  *#sync(io: Io, open: Entry[], named: Entry[] = []): Steps {
    function* syncOne({ sync, handle, explain }: Entry): Steps {
      if (handle !== undefined) heldOf(io.fs).count--;
      try {
        yield* sync(io);
      } catch (error) {
        const failure = explain ? explain(error) : error;
        if (failure) throw failure;
      }
    }
    // The last first: once its data has been written, so has the others'.
    const next = (): Steps => syncOne(open.pop() ?? named.pop()!);
    const left = (): number => open.length + named.length;
    try {
      const rounds = left() > MANY ? 2 : 1;
      for (let round = 0; round < rounds; round++) {
        for (const device of [...this.#contents.devices.values()]) {
          if (left() > 1) yield* (open.length > 0 ? leadOrFollow : lead)(io, device, next());
        }
      }
      while (open.length > 0) yield* next();
      yield* concurrently(io, named, syncOne);
    } finally {
      // After a failure. They are only to be closed.
      this.#contents.open.push(...open);
    }
  }

  /** Closes what is still open. Never fails: the caller has its own outcome to report. */
  *dispose(io: Io): Steps {
    for (const { handle } of this.#contents.open.splice(0)) {
      heldOf(io.fs).count--;
      yield* io.steady.attempt("close", handle);
    }
  }
}
