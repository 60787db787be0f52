import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { isOurs } from "./names.ts";

/**
 * Removes `path` as far as it is made of our scratch names, and returns whether it is gone. The
 * runtimes have no `unlinkat`, so a link swapped in midway can redirect us. It can then cost only
 * files with such names.
 */
export function* removeOurs(io: Io, path: string): Steps<boolean> {
  const stat = yield* io.call("lstat", path);
  if (!stat) return true;
  if (stat.kind === "directory") {
    const names = yield* io.attempt("list", path);
    if (failed(names)) return names.code === "ENOENT";
    for (const name of names) {
      if (!isOurs(name) || !(yield* removeOurs(io, io.paths.child(path, name)))) return false;
    }
  }
  const removed = yield* io.attempt(stat.kind === "directory" ? "rmdir" : "unlink", path);
  return !failed(removed) || removed.code === "ENOENT";
}

/** Runs clean-up whose failure leaves only scratch behind, for `sweep` or the next call. */
export function* quietly(steps: Steps<unknown>): Steps<boolean> {
  try {
    yield* steps;
    return true;
  } catch (error) {
    if (failed(error)) return false;
    throw error;
  }
}

/** Returns whether the directory is gone. */
export function* removeIfEmpty(io: Io, path: string): Steps<boolean> {
  const removed = yield* io.impatient.attempt("rmdir", path);
  return !failed(removed) || removed.code === "ENOENT";
}

/** A name that is gone already may have gone by this very request, repeated. */
export function* unlink(io: Io, path: string): Steps {
  const removed = yield* io.attempt("unlink", path);
  if (failed(removed) && removed.code !== "ENOENT") throw removed;
}
