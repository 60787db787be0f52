// A rename that has removed its target and then failed has made the first half of a swap. The staged
// file is then the only copy, so it goes into the record of one before the second half is tried.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure, quote } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { renameWhenFree, type TargetRemoved, tryRename } from "../disk/rename.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { acquireWhile } from "../lock/acquire.ts";
import { asidePath } from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";
import { CommitRecord, unfinished } from "./record.ts";

/** Failing a record, it gets a name that nothing sweeps. */
function* keepAside({ io, target }: Operation, temp: TempFile, why: TargetRemoved): Steps<Failure> {
  const kept = yield* quietly(temp.moveTo(asidePath(io, target.path)));
  temp.disown();
  const where = kept ? quote(io.paths.name(temp.path)) : "in a hidden file";
  return why.afterCommit(`the old version is gone, and the new one is ${where} beside it`);
}

/** `record` has been published. */
export function* finishAsSwap(record: CommitRecord, temp: TempFile, why: TargetRemoved): Steps {
  const { op } = record;
  op.stopListening();
  if (!(yield* quietly(temp.moveTo(record.part("new"))))) throw yield* keepAside(op, temp, why);
  try {
    yield* record.sync(record.directory);
    yield* renameWhenFree(op.io, record.part("new"), op.target.path, why);
  } catch (error) {
    throw unfinished(error);
  }
}

/** For a commit that had no record. */
export function* rescue(op: Operation, temp: TempFile, why: TargetRemoved): Steps {
  op.stopListening();
  const { io, target } = op;
  let record: CommitRecord;
  try {
    // Whoever has the lock may keep it for long, and must not be left without the file.
    const isBarred = function* (): Steps<boolean> {
      return (yield* tryRename(io, temp.path, target.path)) !== undefined;
    };
    op.hold ??= yield* acquireWhile(io, target.path, op.lockTiming, isBarred);
    if (!op.hold) return yield* durably(io, [target.directory], undefined, true);
    record = new CommitRecord(op, { action: "swap" });
    yield* record.prepare();
    yield* record.publish(op.finalLike);
  } catch (error) {
    if (!failed(error) || error.committed) throw error;
    throw yield* keepAside(op, temp, why);
  }
  yield* finishAsSwap(record, temp, why);
  try {
    yield* record.sync();
    yield* record.remove();
  } catch (error) {
    throw unfinished(error);
  }
}
