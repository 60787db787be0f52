// Names the lines that a call must join, from the files that it uses.

import { runSync, type Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { companionPath, pathKey } from "../disk/names.ts";
import { resolve } from "../disk/resolve.ts";
import { type FileUse, type NewLink, ownFile, type Role, type Terms } from "./job.ts";

export interface Keys {
  roles: Map<string, Role>;
  file: string | undefined;
  locks: string[];
  readsOwnFile: boolean;
  /** The link that the call makes, and the paths on the way from it to a file. */
  link?: { key: string; to: string[] };
}

/** What the last call's path led to, for as long as the caller's code runs without a pause. */
const recentOf = perThread((): { use?: FileUse | undefined; paths: string[] } => ({ paths: [] }));

function looking(fs: FileSystem, otherwise: string[], look: (io: Io) => Steps<string[]>): string[] {
  try {
    return runSync(fs, look(new Io(fs, true, { retryTimeout: 0 })));
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
    return otherwise;
  }
}

/**
 * The spelling, which stays the same when a link on the way is repointed, and last the file's real
 * path, which is the same for every spelling.
 */
function pathsOf(fs: FileSystem, { path, follow }: FileUse): string[] {
  return looking(fs, [path.spelt], function* (now) {
    const target = yield* resolve(now, path.absolute, follow);
    return [path.spelt, ...target.links, target.path];
  });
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

/** Where the link that a call makes, or moves there from `origin`, is going to lead. */
function destinationOf(io: Io, link: string, { text, origin }: NewLink): string[] {
  return looking(io.fs, [], function* (now) {
    text ??= yield* now.call("readLink", origin!.absolute);
    const { links, path } = yield* resolve(
      now,
      now.paths.absolute(text, () => now.paths.parent(link)),
      true,
    );
    return [...links, path];
  });
}

/** `repointed` gives the paths that earlier calls are going to make a link lead to. */
export function keysOf(
  { request, files, source, newLink }: Terms,
  repointed: (key: string) => Iterable<string>,
): Keys {
  const { io, settings: { lock, held } } = request;
  const keys: Keys = { roles: new Map(), file: undefined, locks: [], readsOwnFile: false };
  const isWrite = source !== undefined && !io.sync;
  if (!isWrite) recentOf(io.fs).use = undefined;
  for (const use of files ?? ownFile(request, "changes")) {
    const paths = (isWrite ? recentPathsOf : pathsOf)(io.fs, use);
    const real = paths.at(-1)!;
    const reached = new Set(paths);
    let isKnown = true;
    for (const path of reached) {
      const key = pathKey(io.fs, path);
      if (keys.roles.get(key) !== "changes") keys.roles.set(key, use.role);
      for (const next of use.follow ? repointed(key) : []) {
        reached.add(next);
        isKnown = false;
      }
    }
    keys.readsOwnFile = keys.file === pathKey(io.fs, real);
    keys.file = isKnown ? pathKey(io.fs, real) : undefined;
    if (newLink) keys.link = { key: pathKey(io.fs, real), to: destinationOf(io, real, newLink) };
    if (!lock || use.role === "reads") continue;
    keys.locks.push(real);
    keys.roles.set(pathKey(io.fs, companionPath(io, real, "lock")), "locks");
  }
  // A lock is released after the calls that were made under it.
  if (held) keys.roles.set(held.token, "locks");
  return keys;
}
