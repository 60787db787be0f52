// Decides and applies a new file's mode and owner.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Handle, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";

export interface Metadata {
  /** What the caller asked for. A failure to set these fails the call. */
  mode?: number | undefined;
  owner?: { uid: number; gid: number } | undefined;
  mtime?: number | undefined;
  /** What to carry over where the caller did not ask, as far as the system allows. */
  like?: { mode: number; uid?: number; gid?: number } | undefined;
}

/** A process that may not, or a file system that has no owners or modes. */
export const REFUSED = ["EPERM", "EACCES", "EINVAL", "ENOSYS", "ENOTSUP"];

/** Leaves group and others only what both may do, so that it does not matter who is in the group. */
export function withoutGroup(mode: number): number {
  const common = (mode >> 3) & mode & 0o7;
  return (mode & 0o5700) | (common << 3) | common;
}

/**
 * The stat for a copy that was just made of `path`. What was copied may be newer than `seen`, so
 * group and others keep only what both versions allow them.
 */
export function* asCopied(io: Io, path: string, seen: Stat): Steps<Stat> {
  const now = yield* io.call("lstat", path);
  if (!now) return seen;
  const allowed = now.gid === seen.gid ? now.mode : withoutGroup(now.mode);
  return { ...seen, mode: seen.mode & (allowed | ~0o077) };
}

/** The mode to create with. A descriptor opened now would outlast any later chmod. */
export function initialMode(io: Io, metadata: Metadata): number {
  const mode = metadata.mode ?? metadata.like?.mode;
  if (mode === undefined || io.fs.windows) return 0o666;
  return (withoutGroup(mode) & 0o666) | 0o600;
}

export function setMode(io: Io, path: string, mode: number): Steps {
  return io.withOpen(path, "read", (handle) => io.call("chmod", handle, mode));
}

function notSet(what: string, failure: Failure): Failure {
  if (!failed(failure, ...REFUSED)) return failure;
  return failure.because(
    `this user or file system cannot set that ${what} (${failure.code}); drop the ${what} option`,
  );
}

/** Tries for both ids, then for the group alone. Returns whether anything changed. */
function* keepOwner(io: Io, handle: Handle, now: Stat, uid: number, gid: number): Steps<boolean> {
  for (const user of uid !== now.uid && gid !== now.gid ? [uid, -1] : [uid]) {
    const result = yield* io.attempt("chown", handle, user, gid);
    if (!failed(result)) return true;
    if (!failed(result, ...REFUSED)) throw result;
  }
  return false;
}

/** Call this after the last write: writing, like chown, clears the setuid bit. */
export function* applyMetadata(io: Io, handle: Handle, metadata: Metadata): Steps {
  const { like, owner, mtime } = metadata;
  // Before the file is given away, after which only its owner may.
  if (mtime !== undefined) yield* io.call("setTime", handle, mtime);
  let mode = metadata.mode ?? like?.mode;
  if (mode === undefined) return;
  let now = yield* io.call("fstat", handle);
  const uid = owner?.uid ?? like?.uid ?? now.uid;
  const gid = owner?.gid ?? like?.gid ?? now.gid;
  if (!io.fs.windows && (uid !== now.uid || gid !== now.gid)) {
    if (owner) {
      const result = yield* io.attempt("chown", handle, uid, gid);
      if (failed(result)) throw notSet("owner", result);
    }
    if (owner || (yield* keepOwner(io, handle, now, uid, gid))) {
      now = yield* io.call("fstat", handle);
    }
  }
  if (metadata.mode === undefined && !io.fs.windows) {
    // These bits were meant for the old owner and group, and must not pass to ours.
    if (now.uid !== uid) mode &= ~0o4000;
    if (now.gid !== gid) mode = withoutGroup(mode);
  }
  const kept = io.fs.windows ? 0o200 : 0o7777;
  if (((now.mode ^ mode) & kept) === 0) return;
  const result = yield* io.attempt("chmod", handle, mode);
  if (!failed(result)) {
    if (metadata.mode === undefined) return;
    // A file system without modes, such as exFAT, may accept the call and change nothing.
    if ((((yield* io.call("fstat", handle)).mode ^ mode) & kept) === 0) return;
    throw notSet("mode", new Failure("ENOTSUP"));
  }
  if (metadata.mode !== undefined) throw notSet("mode", result);
  // The file was created with no more access than it should have, so a refusal widens nothing.
  if (!failed(result, ...REFUSED)) throw result;
}

/**
 * Lets whoever may change `parent` also empty `path`, a directory of ours inside it. Otherwise a
 * lock left by root, or by another member of the group, could never be taken over.
 */
export function* shareLike(io: Io, path: string, parent: Stat, own: Stat): Steps {
  const shared = (parent.mode & 0o022) !== 0;
  const sticky = (parent.mode & 0o1000) !== 0;
  if (io.fs.windows || sticky || (!shared && own.uid === parent.uid)) return;
  const mode = (parent.mode & (shared ? 0o2777 : 0o2000)) | 0o700;
  const like = { mode, uid: parent.uid, gid: parent.gid };
  yield* io.withOpen(path, "directory", (handle) => applyMetadata(io, handle, { like }));
}

/** Gives a directory the time, mode and owner of `stat`. */
export function* makeLike(io: Io, path: string, stat: Stat): Steps {
  yield* io.call("touch", path, stat.mtime);
  if (io.fs.windows) return;
  yield* io.withOpen(path, "directory", (handle) => applyMetadata(io, handle, { like: stat }));
}
