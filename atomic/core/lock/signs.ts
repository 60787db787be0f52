// A holder's signs of life: how one is given, and how old the last is. The clocks of holder, waiter
// and file server may all differ, so ages go by the file system's.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { REFUSED } from "../disk/attributes.ts";
import { scratchPath } from "../disk/names.ts";

/** Clocks this close count as one. FAT's goes in steps of two seconds. */
export const SLACK = 2500;

/** How far the file system's clock is ahead of ours, going by something that it has just made. */
export function skewOf(io: Io, made: Stat | Failure | undefined): number {
  const skew = made && !failed(made) ? made.mtime - io.fs.clock.now() : 0;
  return Math.abs(skew) > SLACK ? skew : 0;
}

/** Has the file system date `directory` by its own clock. Returns what it made there for that. */
export function* stir(io: Io, directory: string): Steps<Stat | Failure | undefined> {
  const path = scratchPath(io, directory);
  const made = yield* io.steady.attempt("mkdir", path, 0o700);
  if (failed(made)) return made;
  const stat = yield* io.steady.attempt("lstat", path);
  yield* io.steady.attempt("rmdir", path);
  return stat;
}

/** Dates a token. Returns false if it is gone. After any other failure the next try may succeed. */
export function* giveSign(io: Io, token: string, time: number): Steps<boolean> {
  let outcome: unknown = yield* io.attempt("touch", token, time);
  if (failed(outcome, ...REFUSED)) outcome = yield* stir(io, token);
  return !failed(outcome, "ENOENT", "ENOTDIR");
}

/** When a holder last showed life. A Sync call cannot refresh during a long copy, but its file grows. */
export function* lastSign(io: Io, path: string, now: number, depth = 2): Steps<number> {
  const stat = yield* io.attempt("lstat", path);
  if (!stat || failed(stat)) return 0;
  let latest = stat.mtime;
  const names = stat.kind === "directory" && depth > 0 ? yield* io.attempt("list", path) : [];
  for (const name of failed(names) ? [] : names) {
    const sign = yield* lastSign(io, io.paths.child(path, name), now, depth - 1);
    // A staged file may have been given a time in the future.
    if (sign <= now + SLACK) latest = Math.max(latest, sign);
  }
  return latest;
}
