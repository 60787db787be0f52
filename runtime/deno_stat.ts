// What Deno knows about a file, as a `Stat`.

import type { Kind, Stat } from "./file_system.ts";

function kindOf(info: Deno.FileInfo): Kind {
  // On Windows `isSymlink` is true of every reparse point, such as a file in OneDrive. Only a real
  // link is neither a file nor a directory.
  if (info.isFile) return "file";
  if (info.isDirectory) return "directory";
  if (info.isSymlink) return "symbolic link";
  return info.isFifo ? "FIFO" : info.isSocket ? "socket" : "device";
}

function toStat(info: Deno.FileInfo): Stat {
  const mtime = info.mtime?.getTime() ?? 0;
  return {
    kind: kindOf(info),
    size: info.size,
    mode: (info.mode ?? 0o666) & 0o7777,
    uid: info.uid ?? 0,
    gid: info.gid ?? 0,
    nlink: info.nlink ?? 1,
    dev: info.dev,
    ino: info.ino ?? 0,
    mtime,
    ctime: info.ctime?.getTime() ?? mtime,
    atime: info.atime?.getTime() ?? mtime,
    allocated: info.blocks === null ? undefined : info.blocks * 512,
  };
}

export function statOrNothing(
  stat: (path: string) => Deno.FileInfo,
  path: string,
): Stat | undefined {
  try {
    return toStat(stat(path));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

/**
 * Deno reports a missing file by an error, which takes ten times as long as the look. So `lacks` is
 * asked first about a name that is likely to be missing: a record's, or the last one that was.
 */
export function lstatWith(
  lacks: (path: string) => boolean | undefined,
): (path: string) => Stat | undefined {
  let lastMissing: string | undefined;
  return (path) => {
    if ((path === lastMissing || path.endsWith(".intact-pending")) && lacks(path)) return undefined;
    const stat = statOrNothing(Deno.lstatSync, path);
    if (!stat) lastMissing = path;
    return stat;
  };
}

export const statByName = (path: string): Stat => toStat(Deno.lstatSync(path));

export function statOfOpen(file: Deno.FsFile, path: string): Stat {
  const info = file.statSync();
  const own = toStat(info);
  if (info.mode) return own;
  // Up to 2.5.0, Deno for Windows knows a file's mode and device only by its name.
  const named = statOrNothing(Deno.lstatSync, path);
  return named ? { ...named, kind: own.kind, size: own.size, mtime: own.mtime } : own;
}
