// One file's part in a transaction, whose journal says whether it is to happen.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { rename, renameWhenFree, TargetRemoved, tryRename } from "../disk/rename.ts";
import { digestOf, sameContent } from "../disk/sha256.ts";
import { keepSidecars } from "./backups.ts";
import { Journal } from "./journal.ts";
import type { Operation } from "./operation.ts";
import type { Stamp } from "./plan.ts";
import type { CommitRecord, Settlement } from "./record.ts";
import { moveAway, renameOver } from "./rename.ts";

/** The file is synced with the record, or a power cut could make it look like somebody's newer write. */
export function* stampOf(
  { io, target: { path, stat }, old, unsynced }: Operation,
): Steps<Stamp | undefined> {
  // If it has gone by then, there is nothing to sync.
  const set = unsynced.explaining((error) => failed(error, "ENOENT") ? undefined : error);
  if (old) yield* set.addFile(io, path, old, io.paths.parent(path));
  return stat && { digest: old ? yield* digestOf(io, path) : "", mtime: stat.mtime };
}

function* isAsBefore({ op, plan: { before } }: CommitRecord): Steps<boolean> {
  const { io, target: { path, stat }, old } = op;
  if (!stat || !before) return !stat && !before;
  // Deno reports whole milliseconds, and Node fractions.
  if (Math.abs(stat.mtime - before.mtime) > 1) return false;
  return before.digest === (old ? yield* digestOf(io, path) : "");
}

/** Makes the change itself. The directory is not synced yet. */
export function* apply(record: CommitRecord): Steps {
  const { op, plan } = record;
  const { io, target } = op;
  if (plan.action === "remove") return target.stat && (yield* op.discard(target.path));
  const fresh = record.part("new");
  try {
    yield* renameOver(op, function* (to) {
      const failure = yield* tryRename(io, fresh, to);
      if (failure) throw failure;
    });
  } catch (error) {
    const removed = error instanceof TargetRemoved;
    // Or this file system cannot rename over a file, and it is too late to refuse.
    if (!removed && !failed(error, "EEXIST")) throw error;
    if (yield* record.has("old")) yield* op.discard(record.part("old"));
    // The part says that the file is missing by our own doing.
    if (!removed) yield* moveAway(op, record.part("old"));
    else {yield* (yield* op.smallFile(new Uint8Array(0), undefined, true)).moveTo(
        record.part("old"),
      );}
    yield* record.sync(record.directory);
    yield* removed ? renameWhenFree(io, fresh, target.path, error) : rename(io, fresh, target.path);
  }
}

/** What another program has written since the crash stays, and the transaction's is kept aside. */
function* rollForward(record: CommitRecord): Steps<Settlement> {
  const { op: { io, target }, plan } = record;
  const removes = plan.action === "remove";
  if (removes ? !target.stat : !(yield* record.has("new"))) return { finished: true };
  if ((yield* isAsBefore(record)) || (!target.stat && (yield* record.has("old")))) {
    yield* apply(record);
    return { finished: true };
  }
  if (removes) return { finished: false };
  if (yield* sameContent(io, record.part("new"), target.path)) return { finished: true };
  return { finished: false, aside: yield* record.keepAside("new") };
}

export function* settleByJournal(record: CommitRecord): Steps<Settlement> {
  const { op: { io }, plan } = record;
  const journal = new Journal(io, plan.journal!);
  const state = yield* journal.decide();
  if (!state) {
    const where = quote(io.paths.show(io.paths.parent(record.directory)));
    throw new Failure(
      "ENOENT",
      `its transaction's journal ${journal.shown("committed")} is missing; mount its volume, or ` +
        `give this file's change up by removing ${where}`,
    );
  }
  let settlement: Settlement = { finished: state === "finished" };
  if (state === "committed") {
    settlement = yield* rollForward(record);
    yield* record.sync();
    // Backups may be all that is left of what another program has written over.
    if (!settlement.finished) plan.fresh = false;
    yield* keepSidecars(record);
    // Without this, a recovery could not tell this file from one on a volume that is missing.
    const made = yield* io.attempt("mkdir", journal.receipt(plan.entry!), 0o700);
    if (failed(made) && made.code !== "EEXIST") throw made;
    yield* journal.sync();
  }
  yield* record.remove();
  return settlement;
}
