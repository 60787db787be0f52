// The "swap" strategy for a directory. Its record is a file's, with trees for parts.

import type { Steps } from "../../../runtime/drivers.ts";
import { renameAnything } from "../disk/rename.ts";
import { underRecord } from "./commit.ts";
import type { Operation } from "./operation.ts";
import { CommitRecord } from "./record.ts";
import { swapParts } from "./swap.ts";

/** `fresh` is inside the lock, and on disk. */
export function* swapTrees(op: Operation, fresh: string): Steps {
  const record = new CommitRecord(op, { action: "swap" });
  yield* underRecord(record, function* () {
    yield* renameAnything(op.io, fresh, record.part("new"));
    yield* record.publish(op.target.stat);
    op.io.throwIfAborted();
    yield* swapParts(record);
  });
}
