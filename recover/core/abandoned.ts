// Finds and removes the scratch that nobody is going to use again.

import { quietly, removeOurs } from "../../atomic/core/disk/cleanup.ts";
import { durably } from "../../atomic/core/disk/directories.ts";
import { finishRemoving } from "../../atomic/core/disk/drain.ts";
import { lookAt } from "../../atomic/core/disk/look.ts";
import {
  companionKind,
  COPIED,
  isOurs,
  type Maker,
  parseHolder,
  parseScratch,
  scratchPath,
  TREE,
} from "../../atomic/core/disk/names.ts";
import { isOwnUsers, removeAbandoned } from "../../atomic/core/disk/remove_tree.ts";
import { tryRename } from "../../atomic/core/disk/rename.ts";
import { ownTokensOf } from "../../atomic/core/lock/hold.ts";
import { lastSign, skewOf, stir } from "../../atomic/core/lock/signs.ts";
import { clearHolder, staleAfter } from "../../atomic/core/lock/takeover.ts";
import { ticketExpired } from "../../atomic/core/lock/waiters.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed } from "../../runtime/failure.ts";
import type { Stat } from "../../runtime/file_system.ts";
import type { Io } from "../../runtime/io.ts";

export interface Sweeping {
  io: Io;
  recursive: boolean;
  olderThan: number;
  dryRun: boolean;
}

function statusOf({ io }: Sweeping, { process }: Maker): string {
  return process ? io.fs.processes.status(process) : "unknown";
}

function* isOld({ io }: Sweeping, path: string, age: number, since = 0, skew = 0): Steps<boolean> {
  if (age === 0) return true;
  const now = io.fs.clock.now() + skew;
  return now - Math.max(since, yield* lastSign(io, path, now)) >= age;
}

/** Whether all that `path` holds has names of ours. */
function* whollyOurs(io: Io, path: string): Steps<boolean> {
  if ((yield* io.call("lstat", path))?.kind !== "directory") return true;
  for (const name of yield* io.call("list", path)) {
    if (!isOurs(name) || !(yield* whollyOurs(io, io.paths.child(path, name)))) return false;
  }
  return true;
}

function* sweepTree(io: Io, path: string): Steps<boolean> {
  // It may be the old half of an exchange that is not on disk yet. Not every directory can be synced.
  yield* quietly(durably(io, [io.paths.parent(path)]));
  try {
    return yield* removeAbandoned(io, path);
  } catch (error) {
    // It holds a mount point, which is no reason to leave the other scratch.
    if (failed(error, "EBUSY")) return false;
    throw error;
  }
}

/** A holder may have left a tree. Its directory then leaves the lock in one step, as any other does. */
function* sweepHolder(io: Io, token: string): Steps {
  if (yield* io.call("lstat", io.paths.child(token, TREE))) {
    const aside = scratchPath(io, io.paths.parent(io.paths.parent(token)));
    if (!(yield* tryRename(io, token, aside))) yield* sweepTree(io, aside);
  }
  yield* clearHolder(io, token);
}

function* sweepScratch(sweeping: Sweeping, path: string, stat: Stat, maker: Maker): Steps<boolean> {
  const { io, olderThan, dryRun } = sweeping;
  const status = statusOf(sweeping, maker);
  // A live writer may have given its staged file an old time, which `ctime` sees through.
  const since = status === "dead" ? 0 : stat.ctime;
  if (status === "alive" || !(yield* isOld(sweeping, path, olderThan, since))) return false;
  if (stat.kind === "directory" && (yield* io.call("lstat", io.paths.child(path, COPIED)))) {
    return dryRun || ((yield* isOwnUsers(io, path)) && (yield* finishRemoving(io, path)));
  }
  if (stat.kind === "directory" && (yield* io.call("lstat", io.paths.child(path, TREE)))) {
    return dryRun || (yield* sweepTree(io, path));
  }
  return (yield* whollyOurs(io, path)) && (dryRun || (yield* removeOurs(io, path)));
}

/** A lock goes by the rules for taking it over, so a small `olderThan` never breaks a live one. */
function* sweepLock(sweeping: Sweeping, path: string, names: string[]): Steps<boolean> {
  const { io, olderThan, dryRun } = sweeping;
  for (const name of names) {
    const holder = parseHolder(name);
    if (!holder || ownTokensOf(io.fs).has(name)) return false;
    const status = statusOf(sweeping, holder);
    const age = status === "dead" ? olderThan : Math.max(olderThan, staleAfter(holder, undefined));
    const token = io.paths.child(path, name);
    if (status === "alive" || !(yield* lookAt(io, token))) return false;
    if (!(yield* isOld(sweeping, token, age))) return false;
    if (dryRun || status === "dead") continue;
    const skew = skewOf(io, yield* stir(io, io.paths.parent(path)));
    if (!(yield* isOld(sweeping, token, age, 0, skew))) return false;
  }
  for (const name of dryRun ? [] : names) yield* sweepHolder(io, io.paths.child(path, name));
  return true;
}

function* sweepLine({ io, dryRun }: Sweeping, path: string, names: string[]): Steps<boolean> {
  for (const name of names) if (!(yield* ticketExpired(io, path, name))) return false;
  for (const name of dryRun ? [] : names) yield* io.attempt("rmdir", io.paths.child(path, name));
  return true;
}

function* sweepCompanion(
  sweeping: Sweeping,
  path: string,
  stat: Stat,
  kind: string,
): Steps<boolean> {
  const { io, olderThan, dryRun } = sweeping;
  const names = yield* io.call("list", path);
  // A record with anything in it is what a recovery needs.
  if (kind === "pending" && names.length > 0) return false;
  const young = olderThan > 0 && io.fs.clock.now() - stat.mtime < olderThan;
  if (young && (kind !== "lock" || names.length === 0)) return false;
  if (!(yield* (kind === "lock" ? sweepLock : sweepLine)(sweeping, path, names))) return false;
  // This fails, as it should, if someone has moved in meanwhile.
  return dryRun || !failed(yield* io.impatient.attempt("rmdir", path));
}

function* sweepEntry(sweeping: Sweeping, path: string, name: string, swept: string[]): Steps {
  const maker = parseScratch(name);
  const kind = companionKind(name);
  if (!maker && !kind && !sweeping.recursive) return;
  const stat = yield* sweeping.io.call("lstat", path);
  if (stat && maker) {
    if (yield* sweepScratch(sweeping, path, stat, maker)) swept.push(path);
  } else if (stat?.kind !== "directory") return;
  else if (!kind) yield* sweepDirectory(sweeping, path, swept);
  else if (yield* sweepCompanion(sweeping, path, stat, kind)) swept.push(path);
}

/** Adds to `swept` what it removes, or would. */
export function* sweepDirectory(sweeping: Sweeping, directory: string, swept: string[]): Steps {
  const { io } = sweeping;
  let count = 0;
  for (const name of yield* io.call("list", directory)) {
    io.throwIfAborted();
    // Looking at names never leaves the event loop, so give others a turn now and then.
    if (++count % 2000 === 0 && !io.blocking) yield* io.sleep(0);
    try {
      yield* sweepEntry(sweeping, io.paths.child(directory, name), name, swept);
    } catch (error) {
      // It went meanwhile, or it is another user's to sweep.
      if (!failed(error, "ENOENT", "ENOTDIR", "EACCES", "EPERM")) throw error;
    }
  }
}
