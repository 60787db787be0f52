// Judges whoever holds a lock, and removes a holder that is dead or stale.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { removeOurs } from "../disk/cleanup.ts";
import { type Maker, parseHolder, scratchPath } from "../disk/names.ts";

export const DEFAULT_STALE = 10_000;

/**
 * Deletes one holder's directory, by its own name, so that a newer holder is never touched. It
 * leaves the lock in one step first, or a holder that woke up could commit the half of it.
 */
export function* clearHolder(io: Io, directory: string): Steps {
  const aside = scratchPath(io, io.paths.parent(io.paths.parent(directory)));
  let moved = yield* io.impatient.attempt("rename", directory, aside);
  if (failed(moved) && moved.code !== "ENOENT") {
    // A full disk has no room for the name, and Windows moves no directory with a file open in it.
    if (yield* removeOurs(io, directory)) return;
    moved = yield* io.attempt("rename", directory, aside);
  }
  if (!failed(moved)) yield* removeOurs(io, aside);
  else if (moved.code !== "ENOENT") throw moved;
}

/** Holder and waiter may each name a `stale`. The longer one counts. */
export function staleAfter(holder: Maker, own: number | undefined): number {
  return Math.max(holder.stale ?? 0, own ?? 0) || DEFAULT_STALE;
}

/** When a holder last showed life. A Sync call cannot refresh during a long copy, but its file grows. */
export function* lastSign(io: Io, path: string, depth = 2): Steps<number> {
  const stat = yield* io.attempt("lstat", path);
  if (!stat || failed(stat)) return 0;
  let latest = stat.mtime;
  const names = stat.kind === "directory" && depth > 0 ? yield* io.attempt("list", path) : [];
  for (const name of failed(names) ? [] : names) {
    const sign = yield* lastSign(io, io.paths.child(path, name), depth - 1);
    // A staged file may have been given a time in the future.
    if (sign <= io.fs.clock.now()) latest = Math.max(latest, sign);
  }
  return latest;
}

/** One waiter's view of a lock over time. */
export class Watch {
  #io: Io;
  #path: string;
  #stale: number | undefined;
  #seen = { name: "", mtime: 0, since: 0 };

  constructor(io: Io, path: string, stale: number | undefined) {
    this.#io = io.hurried;
    this.#path = path;
    this.#stale = stale;
  }

  /** The names in the lock. It is free when there are none. */
  *entries(): Steps<string[]> {
    const io = this.#io;
    const stat = yield* io.call("lstat", this.#path);
    if (!stat) return [];
    if (stat.kind !== "directory") {
      const where = quote(io.paths.show(this.#path));
      throw new Failure("ELOCKED", `a ${stat.kind} stands where its lock goes; remove ${where}`);
    }
    const names = yield* io.attempt("list", this.#path);
    if (!failed(names)) return names;
    if (names.code === "ENOENT") return [];
    if (names.code === "EACCES" && names.cause) return ["(another user's)"];
    throw names;
  }

  /** Whether the entry `name` is a holder that is dead or has stopped refreshing. */
  *abandoned(name: string): Steps<boolean> {
    const io = this.#io;
    const { clock, processes } = io.fs;
    const holder = parseHolder(name);
    if (!holder) return false;
    if (holder.process && processes.status(holder.process) === "dead") return true;
    const directory = io.paths.child(this.#path, name);
    const stat = yield* io.call("lstat", directory);
    if (!stat) return false;
    if (name !== this.#seen.name || stat.mtime !== this.#seen.mtime) {
      this.#seen = { name, mtime: stat.mtime, since: clock.elapsed() };
    }
    const stale = staleAfter(holder, this.#stale);
    // A time in the future never gets old, so it is also enough to watch it stand still.
    if (stat.mtime > clock.now()) return clock.elapsed() - this.#seen.since > stale;
    if (clock.now() - stat.mtime <= stale) return false;
    return clock.now() - (yield* lastSign(io, directory)) > stale;
  }
}
