// A move between file systems: copy, verify, commit, and only then remove the source.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { newEnclosure, removeTree } from "../disk/remove_tree.ts";
import { type Item, walk } from "../disk/walk_tree.ts";
import type { Change } from "./change.ts";
import { commitCopy, sourceChanged, stageCopy } from "./copy.ts";
import { checkCopyable, copyLink, copyTree, isAsListed } from "./copy_tree.ts";
import { takeAway, takeAwayCopied } from "./delete.ts";
import { type Ends, keepingVersions } from "./move_ends.ts";
import { renameInto, syncMadeParents } from "./move_rename.ts";

function* commitTree({ from, to }: Ends, items: Item[]): Steps {
  const { io, target } = to;
  const enclosure = yield* newEnclosure(io, target.directory);

  try {
    yield* copyTree(
      io,
      from.target.path,
      enclosure.tree,
      items,
      { onWrite: to.progressReporter(), attributes: to.settings.attributes },
    );
    if (!(yield* isAsListed(io, from.target.path, items))) throw sourceChanged();
    yield* from.hold!.check(io);
    yield* durably(io, [target.directory, enclosure.path], () => renameInto(to, enclosure.tree));
  } finally {
    yield* quietly(removeTree(io.steady, enclosure.path));
  }
}

/** A change that the copy lacks keeps it where it is. */
function* removeSource(from: Change, items: Item[]): Steps {
  const isSpare = (at: string): Steps<boolean> => isAsListed(from.io, at, items);
  const remove = items[0]!.stat.kind === "directory"
    ? takeAwayCopied(from, items, isSpare)
    : takeAway(from, from.target.path, isSpare);
  if ((yield* isSpare(from.target.path)) && (yield* remove)) return;
  throw new Failure("ESTALE", "it has changed since");
}

export function* moveAcross(ends: Ends): Steps {
  const { from, to } = ends;
  const { io, target: { path } } = from;
  // The source is going to be deleted, so the copy is on disk whatever the caller asked for.
  yield* syncMadeParents(to);
  to.settings = { ...to.settings, durability: "full" };
  const items = yield* walk(io, path);
  const { stat } = items[0]!;
  checkCopyable(io, path, items);
  try {
    if (stat.kind === "file") {
      const copy = yield* stageCopy(to, { path, stat }, true);
      yield* from.hold!.check(io);
      yield* commitCopy(to, copy, true);
    } else if (stat.kind === "symbolic link" && !to.settings.overwrite) {
      yield* from.hold!.check(io);
      yield* durably(io, [to.target.directory], () => copyLink(io, path, to.target.path));
    } else yield* keepingVersions(ends, () => commitTree(ends, items));
  } catch (error) {
    throw failed(error) && error.committed
      ? error.because(`${error.reason}; the source stays`)
      : error;
  }
  from.stopListening();
  try {
    yield* removeSource(from, items);
  } catch (error) {
    if (!failed(error)) throw error;
    throw error.afterCommit("the copy is in place, but the source could not be removed");
  }
}
