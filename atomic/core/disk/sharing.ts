// Lets whoever may change a directory also empty the directories that we make in it. Otherwise a lock
// left by root, or by a colleague, could never be taken over.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { describe } from "./access.ts";
import { DEFAULT_ACL, POSIX_ACL } from "./attributes.ts";
import { applyMetadata } from "./metadata.ts";

/** In a sticky directory, nobody may touch what is another's. */
const isShared = ({ mode }: Stat): boolean => (mode & 0o022) !== 0 && (mode & 0o1000) === 0;

/** The mode to make one with. A narrower one would also cut down the ACL that it inherits. */
export function modeInside(io: Io, parent: Stat | undefined, otherwise: number): number {
  return parent && !io.fs.windows && isShared(parent) ? (parent.mode & 0o777) | 0o700 : otherwise;
}

/** `path` is ours, is now as `own` says, and lies within `directory`, which is as `parent` says. */
export function* shareLike(
  io: Io,
  path: string,
  own: Stat,
  directory: string,
  parent: Stat,
): Steps {
  const shared = isShared(parent);
  if (io.fs.windows || (parent.mode & 0o1000) !== 0 || (!shared && own.uid === parent.uid)) return;
  const all = shared ? (yield* describe(io, directory, parent)).attributes : undefined;
  const like = {
    mode: (parent.mode & (shared ? 0o2777 : 0o2000)) | 0o700,
    uid: parent.uid,
    gid: parent.gid,
    attributes: all?.has(POSIX_ACL)
      ? new Map([...all].filter(([name]) => name === POSIX_ACL || name === DEFAULT_ACL))
      : undefined,
    // What it was born with, any new directory has there.
    // deno-lint-ignore require-yield
    *harmless(): Steps<number> {
      return shared ? own.mode : 0;
    },
  };
  yield* io.withOpen(path, "directory", (handle) => applyMetadata(io, handle, { like }));
}
