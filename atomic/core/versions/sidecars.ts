// The files that stand beside a file: its backups, its checksums, and damaged versions of it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { lookAt } from "../disk/look.ts";
import { isLongName, uniqueStamp } from "../disk/names.ts";

/** Backups are found by trying names, which unlike listing costs the same in any directory. */
const LONGEST_GAP = 32;

export const ASIDE_SUFFIX = /^\.damaged-\d{8}T\d{6}Z-[0-9a-f]{8}$/;

export const backupPath = (path: string, n: number): string =>
  n === 1 ? `${path}.bak` : `${path}.bak.${n}`;
export const checksumPath = (path: string): string => `${path}.sha256`;
export const backupChecksumsPath = (path: string): string => `${path}.bak.sha256`;

/** The files of which `path` would be a backup or a checksum file. */
export function ownersOf(path: string): string[] {
  return [/\.bak(\.\d+|\.sha256)?$/, /\.sha256$/].filter((end) => end.test(path)).map((end) =>
    path.replace(end, "")
  );
}

export const newAsideSuffix = (io: Io): string => `.damaged-${uniqueStamp(io)}`;

/** Where a version that must not be lost, and must not be trusted, is kept. */
export function asidePath(io: Io, path: string, suffix: string = newAsideSuffix(io)): string {
  const name = io.paths.name(path);
  const start = isLongName(name) ? [...name].slice(0, 27).join("") : name;
  return io.paths.child(io.paths.parent(path), start + suffix);
}

export interface Sidecar {
  path: string;
  stat: Stat;
}

/** The regular file at `path`. A link is never followed, and a name too long to exist is absent. */
export function* sidecarAt(io: Io, path: string, likely = true): Steps<Sidecar | undefined> {
  try {
    const stat = yield* likely ? lookAt(io, path) : io.call("lstat", path);
    return stat?.kind === "file" ? { path, stat } : undefined;
  } catch (error) {
    if (failed(error, "ENAMETOOLONG")) return undefined;
    throw error;
  }
}

/** Newest first. */
export function* findBackups(io: Io, path: string): Steps<Sidecar[]> {
  const found: Sidecar[] = [];
  for (let n = 1, last = 0; n <= last + LONGEST_GAP; n++) {
    const backup = yield* sidecarAt(io, backupPath(path, n), n === last + 1);
    if (!backup) continue;
    found.push(backup);
    last = n;
  }
  return found;
}

export function* findSidecars(io: Io, path: string): Steps<Sidecar[]> {
  const found = yield* findBackups(io, path);
  for (const sums of [backupChecksumsPath(path), checksumPath(path)]) {
    const sidecar = yield* sidecarAt(io, sums);
    if (sidecar) found.push(sidecar);
  }
  return found;
}

/** Fails, while nothing has changed yet, if `path` could not be written later. */
export function* checkUsable(io: Io, path: string): Steps<Stat | undefined> {
  const stat = yield* io.attempt("lstat", path);
  const name = quote(io.paths.name(path));
  if (failed(stat, "ENAMETOOLONG")) {
    throw stat.because(`the name ${name} would be too long; choose a shorter one for the file`);
  }
  if (failed(stat)) throw stat;
  if (stat?.kind !== "directory") return stat;
  throw new Failure("EISDIR", `a directory has the name ${name}, which is needed; move it`);
}

export function* checkReadable(io: Io, path: string, what?: string): Steps {
  const handle = yield* io.attempt("open", path, "read", 0);
  if (!failed(handle)) return void (yield* io.attempt("close", handle));
  if (handle.code !== "EACCES") throw handle;
  throw handle.because(
    what
      ? `${what} could not be read back; give it a mode that allows that`
      : `${quote(io.paths.name(path))} cannot be read; allow that, or remove it`,
  );
}

/**
 * Whether to believe something that stands beside `file`. In a sticky directory, such as /tmp,
 * anyone can make a name, so its owner must be one who could have changed the file itself.
 */
export function trusted(item: Stat, directory: Stat | undefined, file: Stat | undefined): boolean {
  if (!directory || !file || (directory.mode & 0o1000) === 0) return true;
  if ([0, directory.uid, file.uid].includes(item.uid)) return true;
  return (file.mode & (item.gid === file.gid ? 0o022 : 0o002)) !== 0 && file.kind === "file";
}
