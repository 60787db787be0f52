// Names the lanes of the queue that a call must enter, from the files that it touches.

import { runSync } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { Io } from "../../../runtime/io.ts";
import { companionPath, pathKey } from "../disk/names.ts";
import { resolve } from "../disk/resolve.ts";
import type { GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import { lentOf } from "../lock/hold.ts";
import type { Entry, Role } from "./queue.ts";

/** A file on which a call must keep its place among the other calls. */
export interface Place {
  path: GivenPath;
  follow: boolean;
  /** Defaults to `"changes"`. */
  role?: Role;
}

/**
 * The spelling, which stays the same when a link on the way is repointed, and last the file's real
 * path, which is the same for every spelling.
 */
function pathsOf(request: Request, place: Place): string[] {
  const { io } = request;
  const paths = [place.path.spelt];
  try {
    const now = new Io(io.fs, true, { retryTimeout: 0 });
    const target = runSync(io.fs, resolve(now, place.path.absolute, place.follow));
    paths.push(...target.links);
    if (target.path !== paths.at(-1)) paths.push(target.path);
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
  }
  return paths;
}

function addEntries(entries: Entry[], request: Request, place: Place): void {
  const { io, settings } = request;
  const { role = "changes" } = place;
  const paths = pathsOf(request, place);
  const addUnder = (token: string): void => {
    for (const path of paths) entries.push({ key: token + pathKey(io.fs, path), role });
  };
  const lockKey = (): string => pathKey(io.fs, companionPath(io, paths.at(-1)!, "lock"));
  if (role === "reads") {
    const lent = lentOf(io.fs);
    const held = lent.size > 0 ? lent.get(lockKey()) : undefined;
    addUnder("");
    if (held) addUnder(held.token);
    return;
  }
  // Calls under a held lock go past those that wait for it.
  if (settings.held) return addUnder(settings.held.token);
  addUnder("");
  if (settings.lock) entries.push({ key: lockKey(), role: "changes" });
}

/** `places` defaults to the request's path. */
export function entriesOf(request: Request, places?: Place[]): Entry[] {
  const { path, settings } = request;
  const entries: Entry[] = [];
  for (const place of places ?? [{ path, follow: settings.followSymlinks }]) {
    addEntries(entries, request, place);
  }
  if (settings.held) entries.push({ key: settings.held.token, role: "changes" });
  return entries;
}

/** For a call that takes the file's lock and leaves the file as it is. */
export function lockingOnly({ path, settings }: Request): Place[] {
  return [{ path, follow: settings.followSymlinks, role: "follows" }];
}
