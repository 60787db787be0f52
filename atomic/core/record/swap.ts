// The "swap" strategy: the old file moves out into the record, and then the new one moves in.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { lookAt } from "../disk/look.ts";
import { renameAnything, tryRenameAnything } from "../disk/rename.ts";
import { sameContent } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import type { Operation } from "./operation.ts";
import { type ContentFacts, publishChecked } from "./previous.ts";
import { type CommitRecord, type Settlement, unfinished } from "./record.ts";
import { moveAway } from "./rename.ts";

export function* commitBySwap(record: CommitRecord, temp: TempFile, facts: ContentFacts): Steps {
  yield* temp.moveTo(record.part("new"));
  yield* publishChecked(record, facts);
  yield* swapParts(record, moveAway);
}

/** Whether it is certain that the old version has not left for the record. */
function* hasStayed(record: CommitRecord): Steps<boolean> {
  try {
    return !(yield* lookAt(record.op.io, record.part("old")));
  } catch (error) {
    if (failed(error)) return false;
    throw error;
  }
}

/** `record` has been published, and has the part `new`. */
export function* swapParts(
  record: CommitRecord,
  moveOut: (op: Operation, to: string) => Steps,
): Steps {
  const { target } = record.op;
  record.op.stopListening();
  const steady = record.op.io;
  try {
    yield* moveOut(record.op, record.part("old"));
  } catch (error) {
    // Withdrawing the record would delete both versions.
    throw (yield* hasStayed(record)) ? error : unfinished(error);
  }
  try {
    yield* record.sync(record.directory);
    yield* renameAnything(steady, record.part("new"), target.path);
  } catch (error) {
    const back = yield* tryRenameAnything(steady, record.part("old"), target.path);
    if (failed(back)) throw unfinished(error);
    // The old file's name must be on disk before the record, which also holds it, goes.
    if (!(yield* quietly(record.sync()))) record.leave();
    throw error;
  }
}

/** Many programs make a directory that they find missing. A rename replaces it while it is empty. */
function* replaceIfEmpty(record: CommitRecord): Steps<boolean> {
  const { io, target } = record.op;
  if (target.stat?.kind !== "directory") return false;
  if ((yield* io.call("list", target.path)).length > 0) return false;
  return !(yield* tryRenameAnything(io.impatient, record.part("new"), target.path));
}

export function* settleSwap(record: CommitRecord): Steps<Settlement> {
  const { io, target } = record.op;
  const [fresh, old] = [yield* record.has("new"), yield* record.has("old")];
  if (!target.stat && (fresh || old)) {
    yield* renameAnything(io, record.part(fresh ? "new" : "old"), target.path);
    return { finished: fresh };
  }
  if (!fresh) return { finished: old };
  if (yield* sameContent(io, record.part("new"), target.path)) return { finished: true };
  if (!old || (yield* sameContent(io, record.part("old"), target.path))) {
    return { finished: false };
  }
  if (yield* replaceIfEmpty(record)) return { finished: true };
  // Another program found no file and made one, perhaps of its defaults.
  return { finished: false, aside: yield* record.keepAside("new") };
}
