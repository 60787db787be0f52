// Finds out, while nothing has changed, whether a name could be removed or renamed over. A commit
// that learnt that after its record was on disk could not be finished, and would block the file.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { scratchPath } from "../disk/names.ts";
import { findSidecars } from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";

/** Nothing if it can be, or if that cannot be told. `op` must hold its lock. */
function* obstacleTo({ io, target, hold }: Operation, path: string): Steps<Failure | undefined> {
  const stat = io.fs.windows ? undefined : yield* io.call("lstat", path);
  if (!stat) return undefined;
  if (stat.kind === "file") {
    const probe = scratchPath(io, hold!.directory);
    const linked = yield* io.attempt("link", path, probe);
    // If this fails, it goes with the lock.
    if (!failed(linked)) yield* io.attempt("unlink", probe);
    if (failed(linked, "EXDEV")) {
      return new Failure("EBUSY", "is a mount point, which cannot be renamed over");
    }
    // A link is refused for many reasons, but opening says EPERM for only one.
    const opened = failed(linked, "EPERM")
      ? yield* io.attempt("open", path, "update", 0)
      : undefined;
    if (failed(opened, "EPERM")) return opened.because("is immutable or append-only; lift that");
    if (opened !== undefined && !failed(opened)) yield* io.attempt("close", opened);
  }
  const directory = yield* io.call("stat", target.directory);
  if (!directory || (directory.mode & 0o1000) === 0) return undefined;
  const user = (yield* io.call("lstat", hold!.directory))?.uid ?? 0;
  if ([0, stat.uid, directory.uid].includes(user)) return undefined;
  return new Failure("EPERM", "is another user's, in a sticky directory; have that user remove it");
}

export function* checkRemovable(op: Operation, path: string, subject = "it"): Steps {
  const obstacle = yield* obstacleTo(op, path);
  if (!obstacle) return;
  const name = path === op.target.path ? subject : quote(op.io.paths.name(path));
  throw obstacle.because(`${name} ${obstacle.reason}`);
}

export function* checkSidecarsRemovable(op: Operation): Steps {
  for (const { path } of yield* findSidecars(op.io, op.target.path)) {
    yield* checkRemovable(op, path);
  }
}
