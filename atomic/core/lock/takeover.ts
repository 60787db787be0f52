// Judges whoever holds a lock, and removes a holder that is dead or stale.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { removeOurs } from "../disk/cleanup.ts";
import { hasOwnDevice, listAnew, lookAt } from "../disk/look.ts";
import { type Maker, parseHolder, scratchPath } from "../disk/names.ts";
import { tryRename } from "../disk/rename.ts";
import { giveSign, lastSign, skewOf, stir } from "./signs.ts";

export const DEFAULT_STALE = 10_000;

/**
 * Deletes one holder's directory, by its own name, so that a newer holder is never touched. It
 * leaves the lock in one step first, or a holder that woke up could commit the half of it.
 */
export function* clearHolder(io: Io, directory: string): Steps {
  const aside = scratchPath(io, io.paths.parent(io.paths.parent(directory)));
  let moved = yield* tryRename(io.impatient, directory, aside);
  if (failed(moved) && moved.code !== "ENOENT") {
    // A full disk has no room for the name, and Windows moves no directory with a file open in it.
    if (yield* removeOurs(io, directory)) return;
    moved = yield* tryRename(io, directory, aside);
  }
  if (!failed(moved)) yield* removeOurs(io, aside);
  else if (moved.code !== "ENOENT") throw moved;
}

/** Holder and waiter may each name a `stale`. The longer one counts. */
export function staleAfter(holder: Maker, own: number | undefined): number {
  return Math.max(holder.stale ?? 0, own ?? 0) || DEFAULT_STALE;
}

/** One waiter's view of a lock over time. */
export class Watch {
  #io: Io;
  #path: string;
  #stale: number | undefined;
  #seen = { name: "", mtime: 0, since: 0 };
  #mayTakeOver: boolean;
  #skew: number | undefined;
  #redated = "";

  /** A reader only asks whether to wait, and goes by its own clock. */
  constructor(io: Io, path: string, stale: number | undefined, mayTakeOver = false) {
    this.#mayTakeOver = mayTakeOver;
    this.#io = io.hurried;
    this.#path = path;
    this.#stale = stale;
  }

  /** The names in the lock. It is free when there are none. */
  *entries(): Steps<string[]> {
    const io = this.#io;
    let stat = yield* lookAt(io, this.#path);
    // An SMB client can take a directory that is just going for a file.
    for (let looks = 0; stat?.kind === "file" && !hasOwnDevice(io, stat) && looks < 4; looks++) {
      yield* io.sleep(25 << looks);
      stat = yield* lookAt(io, this.#path);
    }
    if (!stat) return [];
    if (stat.kind !== "directory") {
      const where = quote(io.paths.show(this.#path));
      throw new Failure("ELOCKED", `a ${stat.kind} stands where its lock goes; remove ${where}`);
    }
    try {
      return yield* listAnew(io, this.#path);
    } catch (error) {
      if (failed(error, "EACCES") && error.cause) return ["(another user's)"];
      throw error;
    }
  }

  /** Whether the entry `name` is a holder that is dead or has stopped refreshing. */
  *abandoned(name: string): Steps<boolean> {
    const io = this.#io;
    const { clock, processes } = io.fs;
    const holder = parseHolder(name);
    if (!holder) return false;
    if (holder.process && processes.status(holder.process) === "dead") return true;
    const directory = io.paths.child(this.#path, name);
    const stat = yield* lookAt(io, directory);
    if (!stat) return false;
    if (name !== this.#seen.name || stat.mtime !== this.#seen.mtime) {
      this.#seen = { name, mtime: stat.mtime, since: clock.elapsed() };
    }
    const stale = staleAfter(holder, this.#stale);
    const hasStoodStill = clock.elapsed() - this.#seen.since > stale;
    if (Math.abs(clock.now() - stat.mtime) <= stale && !hasStoodStill) return false;
    const now = yield* this.#diskTime();
    if (stat.mtime <= now) return now - (yield* lastSign(io, directory, now)) > stale;
    // A time in the future never gets old. It is set back, for the sake of those who cannot wait.
    if (this.#mayTakeOver && this.#redated !== name && !hasStoodStill) {
      this.#redated = name;
      yield* giveSign(io, directory, now);
    }
    return hasStoodStill;
  }

  *#diskTime(): Steps<number> {
    const io = this.#io;
    if (this.#mayTakeOver) this.#skew ??= skewOf(io, yield* stir(io, io.paths.parent(this.#path)));
    return io.fs.clock.now() + (this.#skew ?? 0);
  }
}
