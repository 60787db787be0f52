// A move within one file system.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { durably, syncAncestors } from "../directories.ts";
import { underRecord } from "../pending/carry_out.ts";
import { Pending } from "../pending/record.ts";
import { moveAway, NO_LINKS, renameOver } from "../place.ts";
import { quietly } from "../scratch.ts";
import { sameContent } from "../sha256.ts";
import { alreadyExists, type Site } from "../site.ts";
import { copyLink } from "../tree/copy.ts";
import { renameAnything, takeAway } from "../tree/take_away.ts";
import type { Ends } from "./ends.ts";

/** Whether they are two hard links to one file, as an interrupted move leaves. */
export function* areTwins({ from, to }: Ends): Steps<boolean> {
  const [a, b] = [from.target.stat!, to.target.stat];
  if (a.nlink < 2 || a.ino !== b?.ino || a.dev !== b.dev) return false;
  return yield* sameContent(from.io, from.target.path, to.target.path);
}

function* synced(sites: Site[], change: () => Steps): Steps {
  const { io, settings } = sites[0]!;
  if (settings.durability !== "full") return yield* change();
  yield* durably(io, sites.map(({ target }) => target.directory), change);
}

/** Before the source goes, whatever the durability. With "full" that has been done. */
export function* syncMadeParents({ io, target, settings }: Site): Steps {
  if (!settings.createParents || settings.durability === "full") return;
  yield* syncAncestors(io, target.directory, []);
}

/** Removes the source, once the destination is another name for it, or a link like it. */
export function* dropSource({ from, to }: Ends): Steps {
  const { io, target } = from;
  if (from.settings.durability !== "none") {
    yield* syncMadeParents(to);
    yield* durably(io, [to.target.directory]);
  }
  const moved = target.stat!.kind === "file"
    ? yield* io.call("lstat", to.target.path)
    : target.stat;
  // What a writer without the lock has put there since is a new file, and stays.
  const isSpare = function* (at: string): Steps<boolean> {
    const ino = (yield* io.call("lstat", at))?.ino;
    return ino !== undefined && (ino === moved?.ino || ino === target.stat!.ino);
  };
  if (yield* isSpare(target.path)) yield* takeAway(from, target.path, isSpare);
  else yield* from.hold!.check(io);
}

/** Unlike a rename, a new link of either kind fails if the name is taken. False if none can be made. */
function* claimName({ from, to }: Ends): Steps<boolean> {
  const [source, dest] = [from.target.path, to.target.path];
  try {
    if (from.target.stat!.kind === "file") yield* to.io.impatient.call("link", source, dest);
    else yield* copyLink(to.io, source, dest);
    return true;
  } catch (error) {
    if (!failed(error)) throw error;
    if (error.code === "EEXIST") throw alreadyExists();
    // Deno may not be allowed to make a symbolic link.
    if ([...NO_LINKS, "EILSEQ"].includes(error.code) || (error.code === "EACCES" && !error.cause)) {
      return false;
    }
    throw error;
  }
}

function* moveByLink(ends: Ends): Steps<boolean> {
  const { from, to } = ends;
  if (!(yield* claimName(ends))) return false;
  for (const site of [from, to]) site.stopListening();
  try {
    yield* dropSource(ends);
    return true;
  } catch (error) {
    if (!failed(error) || error.committed) throw error;
    const left = yield* to.io.attempt("lstat", from.target.path);
    const spare = !failed(left) && left?.ino === from.target.stat!.ino;
    if (spare && (yield* quietly(to.discard(to.target.path)))) throw error;
    throw error.afterCommit("the file has its new name, but may have its old one too");
  }
}

/** Renames `path`, which is the source or a copy of it, to the destination. */
export function* renameInto(to: Site, path: string): Steps {
  const { io, target } = to;
  yield* to.hold!.check(io);
  io.signal?.throwIfAborted();
  if (!to.settings.overwrite && (yield* io.call("lstat", target.path))) throw alreadyExists();
  // Windows cannot rename onto even an empty directory.
  if (io.fs.windows && target.stat?.kind === "directory") yield* io.call("rmdir", target.path);
  yield* renameOver(to, { moveTo: (name) => renameAnything(io, path, name) });
}

/** Fails with `EXDEV`, and no change, between file systems. */
export function* moveByRename(ends: Ends): Steps {
  const { from, to } = ends;
  const exclusive = !to.settings.overwrite && from.target.stat!.kind !== "directory";
  yield* from.hold!.check(from.io);
  if (exclusive && (yield* moveByLink(ends))) return;
  // The new name first, so that a power cut in between leaves two names and never none.
  yield* synced([to, from], () => renameInto(to, from.target.path));
}

/** Changes the case of a name, or nothing. */
export function* respell(site: Site, name: string): Steps {
  const { io, target } = site;
  const path = io.paths.child(target.directory, name);
  if (path === target.path) return;
  yield* synced([site], () => io.call("rename", target.path, path));
  const listed = (yield* io.call("list", target.directory)).map((each) => each.normalize());
  if (listed.includes(name.normalize())) return;
  // Some file systems take that for a rename onto itself, and do nothing. It then goes out and back
  // in, under the record of a swap, which brings it back after a crash.
  const pending = new Pending(site, { action: "swap" });
  yield* underRecord(pending, function* () {
    yield* pending.publish(site.finalLike);
    site.stopListening();
    yield* moveAway(site, pending.part("old"));
    const back = yield* site.io.attempt("rename", pending.part("old"), path);
    if (failed(back)) throw back.afterCommit("it is between names; repeat the move");
  });
}
