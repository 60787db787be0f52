// Exchanges two directories, with the outcome taken from what is there afterwards.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { REFUSED } from "./attributes.ts";
import { makeOwnDirectory } from "./directories.ts";
import { scratchPath } from "./names.ts";
import { whileWritable } from "./rename.ts";

/**
 * Tries it out in `directory`, since many file systems lack what the kernel has. A driver that
 * ignores the flag makes a plain rename, and reports success.
 */
export function* canExchange(io: Io, directory: string): Steps<boolean> {
  const [one, other] = [scratchPath(io, directory), scratchPath(io, directory)];
  const mark = scratchPath(io, one);
  const moved = io.paths.child(other, io.paths.name(mark));
  for (const path of [one, other, mark]) yield* makeOwnDirectory(io, path, 0o700);
  const failure = yield* io.attempt("exchange", one, other);
  if (failed(failure) && !failed(failure, ...REFUSED, "EXDEV")) throw failure;
  const works = !failed(failure) && (yield* io.call("lstat", one)) !== undefined &&
    (yield* io.call("lstat", moved)) !== undefined;
  // If this fails, they go with `directory`.
  for (const path of [works ? moved : mark, one, other]) yield* io.attempt("rmdir", path);
  return works;
}

function* tryOnce(io: Io, own: string, other: string): Steps<Failure | undefined> {
  const before = yield* io.call("lstat", own);
  const failure = yield* io.attempt("exchange", own, other);
  if (!failed(failure)) return undefined;
  if (failure.code === "ENOENT") return failure;
  const now = yield* io.steady.attempt("lstat", own);
  if (before && now && !failed(now)) return now.ino === before.ino ? failure : undefined;
  throw failure.afterCommit("it is whole, but may be the old tree or the new");
}

/** `own` is a name that nobody else uses. Returns the failure, unless the exchange has happened. */
export function* tryExchange(io: Io, own: string, other: string): Steps<Failure | undefined> {
  const failure = yield* tryOnce(io, own, other);
  if (!failed(failure, "EACCES")) return failure;
  const moves = [{ from: own, to: other }, { from: other, to: own }];
  return yield* whileWritable(io, moves, failure, () => tryOnce(io, own, other));
}
