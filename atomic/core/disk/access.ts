// Finds out who may open a file, so that another can be made like it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import {
  type AttributePolicy,
  type Attributes,
  guardsOf,
  readAttributes,
  sameAttributes,
} from "./attributes.ts";
import { scratchPath } from "./names.ts";

export interface Access {
  mode: number;
  /** The mode was chosen, as by `chmod`. It is not adjusted to keep an old owner's rights. */
  chosen?: boolean | undefined;
  uid?: number | undefined;
  gid?: number | undefined;
  /** Nothing where they are not known. A new file then keeps what it inherits. */
  attributes?: Attributes | undefined;
  /** The bits of the mode that may stay on a file, now `own`, that cannot be given this group. */
  harmless?: ((own: Stat) => Steps<number>) | undefined;
}

export type Described = Stat & Pick<Access, "attributes" | "harmless">;

/** Leaves group and others only what both may do, so that it does not matter who is in the group. */
export function withoutGroup(mode: number): number {
  const common = (mode >> 3) & mode & 0o7;
  return (mode & 0o5700) | (common << 3) | common;
}

/**
 * Without the native layer an ACL shows only by its effect: we may write a file whose mode says no.
 * Its group bits are then a mask, and stay if the directory gives as much to any new file.
 */
function* unseenMask(io: Io, path: string, file: Stat, own: Stat): Steps<number> {
  if (own.uid === 0 || own.uid === file.uid || (file.mode & 0o002) !== 0) return 0;
  const handle = yield* io.attempt("open", path, "update", 0);
  if (failed(handle)) return 0;
  yield* io.attempt("close", handle);
  const probe = scratchPath(io, io.paths.parent(path));
  if (failed(yield* io.attempt("mkdir", probe, 0o777))) return 0;
  const granted = (yield* io.call("lstat", probe))?.mode ?? 0;
  yield* io.attempt("rmdir", probe);
  return (granted & 0o020) === 0 ? 0 : granted & 0o070;
}

/** `stat`, which was just taken of `path`, with the attributes that its successor is to have. */
export function* describe(
  io: Io,
  path: string,
  stat: Stat,
  policy: AttributePolicy = "keep",
  moving = false,
): Steps<Described> {
  if (policy === "drop" || (stat.kind !== "file" && stat.kind !== "directory")) return stat;
  if (!io.fs.offers?.("attributes")) {
    return {
      ...stat,
      harmless: (own) => unseenMask(io, path, stat, own),
    };
  }
  try {
    const attributes = yield* readAttributes(io, path, policy === "require", moving);
    if (withoutGroup(stat.mode) === (stat.mode & 0o5777)) return { ...stat, attributes };
    // These group bits may be the mask of an ACL that has gone since.
    const now = yield* io.call("lstat", path);
    return { ...stat, mode: stat.mode & ((now ?? stat).mode | 0o7700), attributes };
  } catch (error) {
    if (!failed(error, "ENOENT")) throw error;
    return { ...stat, mode: withoutGroup(stat.mode), attributes: new Map() };
  }
}

/**
 * The stat for a copy that was just made of `path`. What was copied may be newer than `seen`, so
 * group and others keep only what both versions allow them.
 */
export function* asCopied(io: Io, path: string, seen: Described): Steps<Described> {
  const now = yield* io.call("lstat", path);
  if (!now) return seen;
  let allowed = now.gid === seen.gid ? now.mode : withoutGroup(now.mode);
  if (seen.attributes && (now.ctime !== seen.ctime || now.ino !== seen.ino)) {
    const { attributes } = yield* describe(io, path, now);
    if (!sameAttributes(guardsOf(attributes), guardsOf(seen.attributes))) allowed = 0;
  }
  return { ...seen, mode: seen.mode & (allowed | ~0o077) };
}

export function sameAccess(a: Access | undefined, b: Access): boolean {
  return a?.mode === b.mode && a.uid === b.uid && a.gid === b.gid &&
    sameAttributes(a.attributes, b.attributes);
}
