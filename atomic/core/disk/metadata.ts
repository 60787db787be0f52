// Decides and applies a new file's mode, owner and attributes.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Handle, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { type Access, type Described, withoutGroup } from "./access.ts";
import {
  formatAcl,
  handedOver,
  modeOfAcl,
  modeWithin,
  type Owners,
  stillDenying,
  withMode,
} from "./acl.ts";
import {
  aclOf,
  type AttributePolicy,
  guardsOf,
  POSIX_ACL,
  REFUSED,
  writeAttributes,
} from "./attributes.ts";

export interface Metadata {
  /** What the caller asked for. A failure to set these fails the call. */
  mode?: number | undefined;
  owner?: Owners | undefined;
  mtime?: number | undefined;
  atime?: number | undefined;
  /** What to carry over where the caller did not ask, as far as the system allows. */
  like?: Access | undefined;
  /** With `"require"`, a failure to carry an attribute over fails the call too. */
  attributes?: AttributePolicy | undefined;
}

/** The mode to create with. A descriptor opened now would outlast any later chmod. */
export function initialMode(io: Io, { like, mode = like?.mode }: Metadata): number {
  if (mode === undefined || io.fs.windows) return 0o666;
  // An ACL or a label may keep out some of those whom the mode lets in.
  return guardsOf(like?.attributes)?.size ? 0o600 : (withoutGroup(mode) & 0o666) | 0o600;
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

/** Returns how the file is afterwards. */
function* applyOwner(
  io: Io,
  handle: Handle,
  { uid, gid }: Owners,
  now: Stat,
  given: boolean,
): Steps<Stat> {
  if (io.fs.windows || (uid === now.uid && gid === now.gid)) return now;
  if (given) {
    const result = yield* io.attempt("chown", handle, uid, gid);
    if (failed(result)) throw notSet("owner", result);
  } else if (!(yield* keepOwner(io, handle, now, uid, gid))) return now;
  return yield* io.call("fstat", handle);
}

/** The old mode for a file that is `now` so. What was meant for the old owners must not pass to ours. */
function* inheritedMode(like: Access, meant: Owners, now: Stat): Steps<number> {
  const mode = now.uid === meant.uid ? like.mode : like.mode & ~0o4000;
  if (now.gid === meant.gid) return mode;
  if (aclOf(like.attributes)) return mode & ~0o2000;
  const narrow = withoutGroup(mode);
  return narrow === mode || !like.harmless
    ? narrow
    : narrow | (mode & 0o777 & (yield* like.harmless(now)));
}

/** Returns the mode that goes with what could be set, and how the file is afterwards. */
function* applyAttributes(
  io: Io,
  handle: Handle,
  metadata: Metadata,
  [meant, now]: [Owners, Stat],
  mode: number,
): Steps<[number, Stat]> {
  let wanted = metadata.like!.attributes!;
  let acl = aclOf(wanted);
  if (acl) {
    acl = metadata.mode !== undefined || metadata.like!.chosen
      ? withMode(handedOver(withMode(acl, mode), meant, now), mode)
      : handedOver(withMode(acl, stillDenying(acl, mode)), meant, now);
    wanted = new Map([...wanted, [POSIX_ACL, formatAcl(acl)]]);
    mode = (mode & 0o7000) | modeOfAcl(acl);
  }
  const strict = metadata.attributes === "require";
  const { refused, touchedMode } = yield* writeAttributes(io, handle, wanted, strict);
  if (touchedMode) now = yield* io.call("fstat", handle);
  if (refused.length === 0) return [mode, now];
  const isKnown = acl && refused.join() === POSIX_ACL;
  const narrow = mode & (0o7700 | (isKnown ? modeWithin(acl!) : 0));
  if (metadata.mode === undefined || narrow === mode) return [narrow, now];
  throw new Failure(
    "ENOTSUP",
    `its attribute ${quote(refused[0]!)} cannot be kept, and without that the mode would let ` +
      'others in; pass a narrower mode, or attributes: "drop"',
  );
}

function* applyMode(io: Io, handle: Handle, mode: number, now: Stat, given: boolean): Steps {
  const kept = io.fs.windows ? 0o200 : 0o7777;
  if (((now.mode ^ mode) & kept) === 0) return;
  const result = yield* io.attempt("chmod", handle, mode);
  if (!failed(result)) {
    // A file system without modes, such as exFAT, may accept the call and change nothing.
    if (!given || (((yield* io.call("fstat", handle)).mode ^ mode) & kept) === 0) return;
    throw notSet("mode", new Failure("ENOTSUP"));
  }
  if (given) throw notSet("mode", result);
  // The file was created with no more access than it should have, so a refusal widens nothing.
  if (!failed(result, ...REFUSED)) throw result;
}

/** Call this after the last write: writing, like chown, clears the setuid bit. */
export function* applyMetadata(io: Io, handle: Handle, metadata: Metadata): Steps {
  const { like, owner, mtime, atime } = metadata;
  // Before the file is given away, after which only its owner may.
  if (mtime !== undefined) yield* io.call("setTime", handle, mtime, atime);
  if (metadata.mode === undefined && !like) return;
  let now = yield* io.call("fstat", handle);
  const meant = {
    uid: owner?.uid ?? like?.uid ?? now.uid,
    gid: owner?.gid ?? like?.gid ?? now.gid,
  };
  now = yield* applyOwner(io, handle, meant, now, owner !== undefined);
  let mode = metadata.mode ??
    (io.fs.windows ? like!.mode : yield* inheritedMode(like!, meant, now));
  if (like?.attributes) {
    [mode, now] = yield* applyAttributes(io, handle, metadata, [meant, now], mode);
  }
  yield* applyMode(io, handle, mode, now, metadata.mode !== undefined);
}

/** Gives a directory the times, mode, owner and attributes of `stat`. */
export function* makeLike(
  io: Io,
  path: string,
  stat: Described,
  attributes?: AttributePolicy,
): Steps {
  if (io.fs.windows) return yield* io.call("touch", path, stat.mtime);
  const metadata = { like: stat, mtime: stat.mtime, atime: stat.atime, attributes };
  yield* io.withOpen(path, "directory", (handle) => applyMetadata(io, handle, metadata));
}
