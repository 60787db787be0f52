// Names the lines that a call must join, from the files that it uses.

import { runSync } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { companionPath, pathKey } from "../disk/names.ts";
import { namesOnTheWay, resolve } from "../disk/resolve.ts";
import { type FileUse, ownFile, type Role, type Terms } from "./job.ts";

export interface Keys {
  roles: Map<string, Role>;
  file: string | undefined;
  locks: string[];
  readsOwnFile: boolean;
  /** The names at which it makes, replaces or removes a link. */
  relinks: string[];
  /** The names that, by being links or not, decide which files it reaches. */
  through: string[];
  /** The names that it changes whether or not they are links. */
  unfollowed: string[];
}

interface Route {
  paths: string[];
  endsAtLink: boolean;
}

/** What the last call's path led to, for as long as the caller's code runs without a pause. */
const recentOf = perThread((): { use?: FileUse | undefined; route?: Route } => ({}));

/**
 * The spelling, which stays the same when a link on the way is repointed, and last the file's real
 * path, which is the same for every spelling.
 */
function routeOf(fs: FileSystem, { path, follow }: FileUse): Route {
  const now = new Io(fs, true, { retryTimeout: 0 });
  try {
    const target = runSync(fs, resolve(now, path.absolute, follow));
    const endsAtLink = target.stat?.kind === "symbolic link";
    return { paths: [path.spelt, ...target.links, target.path], endsAtLink };
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
    const passed = follow ? runSync(fs, namesOnTheWay(now, path)) : [];
    return { paths: [path.spelt, ...passed], endsAtLink: false };
  }
}

/** Writes to one path that are made back to back have it resolved once. */
function recentRouteOf(fs: FileSystem, use: FileUse): Route {
  const recent = recentOf(fs);
  if (recent.use?.path.spelt !== use.path.spelt || recent.use.follow !== use.follow) {
    if (!recent.use) Promise.resolve().then(() => recent.use = undefined);
    recent.route = routeOf(fs, use);
    recent.use = use;
  }
  return recent.route!;
}

/** `anew` says that links may have changed since the last call. */
export function keysOf({ request, files, source, links }: Terms, anew: boolean): Keys {
  const { io, settings: { lock, held } } = request;
  const keys: Keys = {
    roles: new Map(),
    file: undefined,
    locks: [],
    readsOwnFile: false,
    relinks: [],
    through: [],
    unfollowed: [],
  };
  const isWrite = source !== undefined && !io.sync && !anew;
  if (!isWrite) recentOf(io.fs).use = undefined;
  for (const use of files ?? ownFile(request, "changes")) {
    const { paths, endsAtLink } = (isWrite ? recentRouteOf : routeOf)(io.fs, use);
    const names = paths.map((path) => pathKey(io.fs, path));
    keys.readsOwnFile = keys.file === names.at(-1);
    keys.file = names.at(-1);
    for (const key of names) if (keys.roles.get(key) !== "changes") keys.roles.set(key, use.role);
    const getsLink = links === "new" || (links === "moved" && keys.relinks.length > 0);
    if (use.role === "changes" && (endsAtLink || getsLink)) keys.relinks.push(...names);
    if (use.role === "changes" && !use.follow) keys.unfollowed.push(...names);
    if (use.follow || links === "moved") keys.through.push(...names);
    if (!lock || use.role === "reads") continue;
    keys.locks.push(paths.at(-1)!);
    keys.roles.set(pathKey(io.fs, companionPath(io, paths.at(-1)!, "lock")), "locks");
  }
  // A lock is released after the calls that were made under it.
  if (held) keys.roles.set(held.token, "locks");
  return keys;
}
