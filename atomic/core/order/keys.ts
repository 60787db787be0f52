// Names the lines that a call must join, from the files that it uses.

import { runSync } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { companionPath, pathKey } from "../disk/names.ts";
import { resolve } from "../disk/resolve.ts";
import { type FileUse, ownFile, type Role, type Terms } from "./job.ts";

export interface Keys {
  roles: Map<string, Role>;
  file: string | undefined;
  locks: string[];
  readsOwnFile: boolean;
}

/** What the last call's path led to, for as long as the caller's code runs without a pause. */
const recentOf = perThread((): { use?: FileUse | undefined; paths: string[] } => ({ paths: [] }));

/**
 * The spelling, which stays the same when a link on the way is repointed, and last the file's real
 * path, which is the same for every spelling.
 */
function pathsOf(fs: FileSystem, { path, follow }: FileUse): string[] {
  try {
    const now = new Io(fs, true, { retryTimeout: 0 });
    const target = runSync(fs, resolve(now, path.absolute, follow));
    return [path.spelt, ...target.links, target.path];
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
    return [path.spelt];
  }
}

/** Writes to one path that are made back to back have it resolved once. */
function recentPathsOf(fs: FileSystem, use: FileUse): string[] {
  const recent = recentOf(fs);
  if (recent.use?.path.spelt !== use.path.spelt || recent.use.follow !== use.follow) {
    if (!recent.use) Promise.resolve().then(() => recent.use = undefined);
    recent.paths = pathsOf(fs, use);
    recent.use = use;
  }
  return recent.paths;
}

export function keysOf({ request, files, source }: Terms): Keys {
  const { io, settings: { lock, held } } = request;
  const keys: Keys = { roles: new Map(), file: undefined, locks: [], readsOwnFile: false };
  const isWrite = source !== undefined && !io.sync;
  if (!isWrite) recentOf(io.fs).use = undefined;
  for (const use of files ?? ownFile(request, "changes")) {
    const paths = (isWrite ? recentPathsOf : pathsOf)(io.fs, use);
    keys.readsOwnFile = keys.file === pathKey(io.fs, paths.at(-1)!);
    for (const path of paths) {
      const key = keys.file = pathKey(io.fs, path);
      if (keys.roles.get(key) !== "changes") keys.roles.set(key, use.role);
    }
    if (!lock || use.role === "reads") continue;
    keys.locks.push(paths.at(-1)!);
    keys.roles.set(pathKey(io.fs, companionPath(io, paths.at(-1)!, "lock")), "locks");
  }
  // A lock is released after the calls that were made under it.
  if (held) keys.roles.set(held.token, "locks");
  return keys;
}
