// Gives a staged file the target's name.

import type { Steps } from "../../runtime/drivers.ts";
import { failed, type Failure } from "../../runtime/failure.ts";
import { durably } from "./directories.ts";
import { setMode } from "./metadata.ts";
import { scratchPath } from "./names.ts";
import { alreadyExists, foreignStagingDirectory, type Site } from "./site.ts";
import type { Stage } from "./stage.ts";

/** How file systems say that they have no hard links. */
export const NO_LINKS = ["EPERM", "ENOSYS", "ENOTSUP", "EMLINK", "EISDIR", "EINVAL"];

/** As much of a site as a rename needs. */
type Spot = Pick<Site, "io" | "settings" | "target" | "old">;

/** Makes a change to the target's directory, and syncs that if the durability asks for it. */
export function change(site: Spot, steps: () => Steps): Steps {
  const full = site.settings.durability === "full";
  return full ? durably(site.io, [site.target.directory], steps) : steps();
}

export function reworded(site: Spot, failure: Failure): Failure {
  if (failure.code === "EBUSY" && !site.io.fs.windows) {
    return failure.because(
      'it is a mount point, so it cannot be renamed over; pass strategy: "in-place"',
    );
  }
  if (failure.code === "EXDEV") return foreignStagingDirectory(failure.cause);
  if (failure.code === "EEXIST" && failure.cause) {
    return failure.because('this file system cannot rename over a file; pass strategy: "swap"');
  }
  if (failure.code !== "ENOENT") return failure;
  return failure.because("its staging file or its directory was removed meanwhile; try again");
}

/** The target is never deleted first: a crash in between would leave no file at all. */
export function* renameOver(site: Spot, stage: Pick<Stage, "moveTo">): Steps {
  const { io, old, target } = site;
  // Windows will not rename over a read-only file. `force` or `mode` has allowed us to replace it.
  const guarded = io.fs.windows && old && (old.mode & 0o222) === 0;
  if (guarded) yield* setMode(io, target.path, 0o666);
  try {
    yield* stage.moveTo(target.path);
  } catch (error) {
    if (guarded) yield* setMode(io.steady, target.path, old.mode);
    throw failed(error) ? reworded(site, error) : error;
  }
}

/** Takes the target out of its directory, to a path inside the lock or its record. */
export function* moveAway(site: Site, to: string): Steps {
  const moved = yield* site.io.attempt("rename", site.target.path, to);
  if (failed(moved)) throw moved.code === "EBUSY" ? reworded(site, moved) : moved;
}

/** Brings a file that was staged elsewhere inside the lock, so that its commit is fenced too. */
export function* fence(site: Site, stage: Stage): Steps {
  const { io, hold } = site;
  if (!hold || stage.path.startsWith(hold.directory)) return;
  try {
    yield* stage.moveTo(scratchPath(io, hold.directory), true);
  } catch (error) {
    throw failed(error) ? reworded(site, error) : error;
  }
}

/** A hard link fails if the name is taken, which a rename does not. */
function* claim(site: Site, stage: Stage): Steps {
  const { io, target } = site;
  const linked = yield* io.impatient.attempt("link", stage.path, target.path);
  if (!failed(linked)) return yield* stage.dispose();
  if (linked.code === "EEXIST") throw alreadyExists();
  if (!failed(linked, ...NO_LINKS)) throw reworded(site, linked);
  // Without hard links the lock picks the winner, though only among users of this library.
  yield* site.takeLock();
  yield* fence(site, stage);
  if (yield* io.call("lstat", target.path)) throw alreadyExists();
  yield* stage.moveTo(target.path);
}

export function place(site: Site, stage: Stage): Steps {
  return site.settings.overwrite ? renameOver(site, stage) : claim(site, stage);
}
