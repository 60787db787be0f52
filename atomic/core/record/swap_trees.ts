// The "swap" strategy for a directory. Its record is a file's, with trees for parts.

import type { Steps } from "../../../runtime/drivers.ts";
import { renameAnything } from "../disk/rename.ts";
import { underRecord } from "./commit.ts";
import type { Operation } from "./operation.ts";
import { CommitRecord } from "./record.ts";
import { swapParts } from "./swap.ts";

/**
 * `fresh` is inside the lock, and on disk. `left` is the directory that it was built in. `moveOut`
 * renames the target.
 */
export function* swapTrees(
  op: Operation,
  fresh: string,
  left: string,
  moveOut: (op: Operation, to: string) => Steps,
): Steps {
  const record = new CommitRecord(op, { action: "swap" });
  yield* underRecord(record, function* () {
    // The tree follows the record, since `sweep` would not know it in one that was never published.
    yield* record.publish(op.target.stat);
    yield* renameAnything(op.io, fresh, record.part("new"));
    yield* record.sync(record.directory, op.hold!.directory, left);
    op.io.throwIfAborted();
    yield* swapParts(record, moveOut);
  });
}
