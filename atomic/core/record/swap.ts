// The "swap" strategy: the old file moves out into the record, and then the new one moves in.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { rename, tryRename } from "../disk/rename.ts";
import { sameContent } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { type ContentFacts, publishChecked } from "./previous.ts";
import { type CommitRecord, type Settlement, unfinished } from "./record.ts";
import { moveAway } from "./rename.ts";

export function* commitBySwap(record: CommitRecord, temp: TempFile, facts: ContentFacts): Steps {
  yield* temp.moveTo(record.part("new"));
  yield* publishChecked(record, facts);
  yield* swapParts(record);
}

/** `record` has been published, with the part `new`. */
export function* swapParts(record: CommitRecord): Steps {
  const { target } = record.op;
  record.op.stopListening();
  const steady = record.op.io;
  yield* moveAway(record.op, record.part("old"));
  try {
    yield* record.sync(record.directory);
    yield* rename(steady, record.part("new"), target.path);
  } catch (error) {
    const back = yield* tryRename(steady, record.part("old"), target.path);
    if (failed(back)) throw unfinished(error);
    // The old file's name must be on disk before the record, which also holds it, goes.
    if (!(yield* quietly(record.sync()))) record.leave();
    throw error;
  }
}

export function* settleSwap(record: CommitRecord): Steps<Settlement> {
  const { io, target } = record.op;
  const [fresh, old] = [yield* record.has("new"), yield* record.has("old")];
  if (!target.stat && (fresh || old)) {
    yield* rename(io, record.part(fresh ? "new" : "old"), target.path);
    return { finished: fresh };
  }
  if (!fresh) return { finished: old };
  if (yield* sameContent(io, record.part("new"), target.path)) return { finished: true };
  if (!old || (yield* sameContent(io, record.part("old"), target.path))) {
    return { finished: false };
  }
  // Another program found no file and made one, perhaps of its defaults.
  return { finished: false, aside: yield* record.keepAside("new") };
}
