// Reads a file's extended attributes, its ACL among them, and gives them to another file.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { type Acl, modeWithin, namesAnyone, parseAcl } from "./acl.ts";

export type Attributes = ReadonlyMap<string, Uint8Array>;
export type AttributePolicy = "keep" | "require" | "drop";

/** A process that may not, or a file system that has no owners, modes or attributes. */
export const REFUSED = ["EPERM", "EACCES", "EINVAL", "ENOSYS", "ENOTSUP"];

export const POSIX_ACL = "system.posix_acl_access";
export const DEFAULT_ACL = "system.posix_acl_default";
/** The native layer's name for the ACL on Windows and macOS. */
export const SYSTEM_ACL = "system.acl";
const NFS4_ACL = "system.nfs4_acl";

/** A new file can inherit these from its directory. */
const ACLS = [POSIX_ACL, DEFAULT_ACL, SYSTEM_ACL];
const LABELS = ["security.selinux", "security.SMACK64"];
/** A plain overwrite drops it, and a move keeps it. */
const CAPABILITY = "security.capability";
/** They vouch for the old file, and the kernel renews them. */
const SEALS = ["security.ima", "security.evm"];

/** Whether an attribute has a say in who may open the file. */
function guards([name, value]: [string, Uint8Array]): boolean {
  return ACLS.includes(name) || LABELS.includes(name) || (name === NFS4_ACL && namesAnyone(value));
}

export function guardsOf(attributes: Attributes | undefined): Attributes | undefined {
  return attributes?.size ? new Map([...attributes].filter(guards)) : attributes;
}

export function aclOf(attributes: Attributes | undefined): Acl | undefined {
  const bytes = attributes?.get(POSIX_ACL);
  return bytes && parseAcl(bytes);
}

function sameBytes(a: Uint8Array, b: Uint8Array | undefined): boolean {
  return a.length === b?.length && a.every((byte, i) => byte === b[i]);
}

export function sameAttributes(a: Attributes | undefined, b: Attributes | undefined): boolean {
  return a?.size === b?.size &&
    [...a ?? []].every(([name, value]) => sameBytes(value, b!.get(name)));
}

/** `mode`, less what it would grant beyond the ACL among `attributes`, on a file that lacks that. */
export function modeWithout(attributes: Attributes | undefined, mode: number): number {
  const acl = aclOf(attributes);
  const hasOther = [...guardsOf(attributes)?.keys() ?? []].some((name) =>
    name === SYSTEM_ACL || name === NFS4_ACL
  );
  return mode & (0o7700 | (hasOther ? 0 : acl ? modeWithin(acl) : 0o77));
}

export function requireAttributes({ fs }: Io): void {
  if (fs.offers?.("attributes")) return;
  throw new Failure(
    "ENOTSUP",
    'attributes: "require" needs the native layer; run Deno with --allow-ffi, or install koffi for Node',
  );
}

function notKept(name: string, why: Failure): Failure {
  const reason = `its attribute ${quote(name)} cannot be kept (${why.code}); ` +
    'pass strategy: "in-place", or attributes: "drop"';
  return why.because(reason, "ENOTSUP");
}

function* namesOf(io: Io, file: string | Handle): Steps<string[]> {
  const names = yield* io.attempt("listAttributes", file);
  if (failed(names, "ENOTSUP", "ENOSYS")) return [];
  if (failed(names)) throw names;
  return names;
}

/** One that this user may not read is left out, unless it guards the file or the call is `strict`. */
export function* readAttributes(
  io: Io,
  path: string,
  strict: boolean,
  moving = false,
): Steps<Attributes> {
  const found = new Map<string, Uint8Array>();
  for (const name of yield* namesOf(io, path)) {
    const value = SEALS.includes(name) || (name === CAPABILITY && !moving)
      ? undefined
      : yield* io.attempt("getAttribute", path, name);
    if (value && !failed(value)) found.set(name, value);
    if (!failed(value) || failed(value, "ENOTSUP")) continue;
    if (!failed(value, ...REFUSED)) throw value;
    if (strict || ACLS.includes(name)) throw notKept(name, value);
  }
  return found;
}

/** Makes one attribute as wanted. Setting a label that is right already could be refused. */
function* put(
  io: Io,
  handle: Handle,
  name: string,
  value: Uint8Array,
  has: boolean,
): Steps<Failure | void> {
  const now = has ? yield* io.attempt("getAttribute", handle, name) : undefined;
  if (now && !failed(now)) {
    if (sameBytes(value, now)) return;
    if (name === NFS4_ACL && !namesAnyone(value) && !namesAnyone(now)) return;
  }
  if (name === NFS4_ACL && !has && !namesAnyone(value)) return;
  return yield* io.attempt("setAttribute", handle, name, value);
}

/** Without its ACL, a file's mask would be the rights of its group. So its mode is closed first. */
function* removeAcl(io: Io, handle: Handle, name: string): Steps<Failure | void> {
  if (name === POSIX_ACL) {
    const { mode } = yield* io.call("fstat", handle);
    const closed = mode & 0o077 ? yield* io.attempt("chmod", handle, mode & 0o7700) : undefined;
    if (failed(closed)) return closed;
  }
  return yield* io.attempt("removeAttribute", handle, name);
}

export interface Written {
  /** A name for each refusal that leaves the file open to others than it should be. */
  refused: string[];
  /** Setting or removing an ACL sets the mode too. */
  touchedMode: boolean;
}

/** Gives an open file these attributes, and no ACL besides. */
export function* writeAttributes(
  io: Io,
  handle: Handle,
  wanted: Attributes,
  strict: boolean,
): Steps<Written> {
  const present = yield* namesOf(io, handle);
  const refused: string[] = [];
  if (present.length === 0 && wanted.size === 0) return { refused, touchedMode: false };
  const judge = (name: string, outcome: Failure | void, isGuard: boolean): void => {
    if (!failed(outcome)) return;
    // Another file system may have less room for one.
    if (!failed(outcome, ...REFUSED, "E2BIG", "ERANGE")) throw outcome;
    // Windows has no mode to narrow.
    if (strict || (isGuard && io.fs.windows && outcome.code !== "ENOTSUP")) {
      throw notKept(name, outcome);
    }
    // A mount that has no labels has one rule for all its files.
    if (isGuard && !(LABELS.includes(name) && outcome.code === "ENOTSUP")) refused.push(name);
  };
  // The ACL comes last, since it can take away the right to set the others.
  for (
    const entry of [...wanted].sort((a, b) =>
      Number(ACLS.includes(a[0])) - Number(ACLS.includes(b[0]))
    )
  ) {
    const [name, value] = entry;
    judge(name, yield* put(io, handle, name, value, present.includes(name)), guards(entry));
  }
  for (const name of present) {
    if (!ACLS.includes(name) || (wanted.has(name) && !refused.includes(name))) continue;
    judge(name, yield* removeAcl(io, handle, name), true);
  }
  return {
    // A default ACL has no say in who may open the directory itself.
    refused: refused.filter((name) => name !== DEFAULT_ACL),
    touchedMode: present.includes(POSIX_ACL) || guardsOf(wanted)!.size > 0,
  };
}
