// Names the volume that a file is on, so that a recovery can tell when it is not mounted.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";

export interface Volume {
  /** Its mount point or drive, or the highest directory of it that could be seen. */
  root: string;
  /** Whether the directory above `root` is on another device. */
  mounted: boolean;
}

export function* volumeOf(io: Io, directory: string): Steps<Volume> {
  const device = (yield* io.call("stat", directory))?.dev;
  for (let root = directory;; root = io.paths.parent(root)) {
    if (io.paths.parent(root) === root) return { root, mounted: false };
    const above = yield* io.attempt("stat", io.paths.parent(root));
    if (failed(above, "EACCES") && !above.cause) return { root, mounted: false };
    if (failed(above)) throw above;
    if (above?.dev !== device) return { root, mounted: true };
  }
}

export function* isPresent(io: Io, { root, mounted }: Volume): Steps<boolean> {
  const stat = yield* io.attempt("stat", root);
  // Deno may not let this program look as high as the one that wrote the journal could.
  if (failed(stat, "EACCES")) return true;
  if (failed(stat)) throw stat;
  if (!stat || !mounted) return stat !== undefined;
  const above = yield* io.attempt("stat", io.paths.parent(root));
  return failed(above) || above?.dev !== stat.dev;
}
