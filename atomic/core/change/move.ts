// A move from start to end. Both names are locked, the source's because neither a hard link nor
// Windows' rename picks one winner among those who move the same file.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { companionPath, lockOrder } from "../disk/names.ts";
import { isOneEntry, resolve, type Target } from "../disk/resolve.ts";
import { syncTree } from "../disk/walk_tree.ts";
import type { GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import { about } from "../order/job.ts";
import { checkRemovable } from "../record/removable.ts";
import { Change, withChange } from "./change.ts";
import { checkValid } from "./commit.ts";
import { moveAcross } from "./move_across.ts";
import {
  checkDestination,
  checkNotInside,
  checkSource,
  type Ends,
  keepingVersions,
} from "./move_ends.ts";
import { areTwins, dropSource, moveByRename, respell } from "./move_rename.ts";

function* onOneDevice({ from: { io, target }, to }: Ends): Steps<boolean> {
  const here = yield* io.call("stat", target.directory);
  return here?.dev === (yield* io.call("stat", to.target.directory))?.dev;
}

function* moveLocked(ends: Ends, crossDevice: boolean): Steps {
  const { io, target, settings } = ends.from;
  const oneDevice = yield* onOneDevice(ends);
  // A file that has to be copied is validated as a copy is.
  if (settings.validate && (oneDevice || target.stat!.kind !== "file")) {
    yield* checkValid(ends.to, target.path);
    yield* ends.to.restat();
  }
  yield* checkRemovable(ends.from, target.path, "the source");
  const twins = yield* areTwins(ends);
  if (!twins) yield* checkDestination(ends);
  try {
    if (oneDevice) {
      // Whoever wrote the source may never have synced it, and it may replace a good file.
      if (settings.durability !== "none") yield* syncTree(io, target.path);
      io.progress.beginCommit();
      return yield* twins ? dropSource(ends) : keepingVersions(ends, () => moveByRename(ends));
    }
  } catch (error) {
    if (failed(error, "EBUSY") && !io.fs.windows && !error.committed) {
      throw error.because("one of the two is a mount point, which cannot be renamed");
    }
    // Two mounts of one device refuse too.
    if (!failed(error, "EXDEV")) throw error;
  }
  io.progress.beginCommit();
  if (crossDevice) return yield* moveAcross(ends);
  throw new Failure(
    "EXDEV",
    "they are on different file systems; pass crossDevice: true to copy, verify and remove",
  );
}

/** One that is missing may be in the middle of a swap, which taking its lock settles. */
function* findSource(request: Request): Steps<Target> {
  const { io, path } = request;
  let found = yield* resolve(io, path.absolute, false);
  if (!found.stat && found.missing.length === 0) {
    found = yield* withChange(request, () => resolve(io, path.absolute, false), () => {});
  }
  checkSource(found);
  return found;
}

export function* move(request: Request, source: GivenPath, crossDevice: boolean): Steps {
  const { io, path, settings } = request;
  const atSource = <T>(steps: Steps<T>): Steps<T> => about(source, steps, "the source");
  const unfollowed = { ...settings, followSymlinks: false, createParents: false };
  const origin = yield* atSource(findSource({ io, path: source, settings: unfollowed }));
  const { kind } = origin.stat!;
  if (kind !== "directory" && (source.directoryOnly || path.directoryOnly)) {
    throw new Failure(
      "ENOTDIR",
      "a path that ends like that names a directory, and the source is none",
    );
  }
  // Only a file goes through a link, as a write would. Anything else takes the link's place.
  const followSymlinks = settings.followSymlinks && kind === "file";
  const dest = yield* resolve(io, path.absolute, followSymlinks);
  const same = yield* isOneEntry(io, origin, dest);
  if (same && dest.links.length > 0) {
    throw new Failure("EEXIST", "it is a link to the source; remove it, or name another place");
  }
  if (!same) checkNotInside(io, origin, dest);
  // Long names that differ only in case have one lock, even where they are two files.
  const oneLock = companionPath(io, dest.path, "lock") === companionPath(io, origin.path, "lock");
  const from = new Change({ io, path: source, settings: unfollowed, clearsFile: true });
  const to = new Change({ io, path, settings: { ...settings, followSymlinks } });
  try {
    const destFirst = !same && !oneLock && lockOrder(dest.path, origin.path) < 0;
    if (destFirst) yield* to.open();
    yield* atSource(function* () {
      yield* from.open();
      checkSource(from.target);
    }());
    if (oneLock) to.settings = { ...to.settings, lock: undefined, held: from.hold };
    if (!same && !destFirst) yield* to.open();
    yield* same ? respell(from, io.paths.name(dest.path)) : moveLocked({ from, to }, crossDevice);
  } catch (error) {
    throw yield* to.close({ error: yield* from.close({ error }) });
  }
  for (const op of [to, from]) yield* op.close();
}
