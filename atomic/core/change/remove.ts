// Removes a file with its backups and checksums.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { unlink } from "../disk/cleanup.ts";
import { companionPath } from "../disk/names.ts";
import type { Request } from "../input/settings.ts";
import { DEFAULT_TIMEOUT, type Timing } from "../lock/acquire.ts";
import { writerAtWork } from "../lock/hold.ts";
import { Watch } from "../lock/takeover.ts";
import { underRecord } from "../record/commit.ts";
import { CommitRecord } from "../record/record.ts";
import { checkSidecarsRemovable } from "../record/removable.ts";
import { changeDurably } from "../record/rename.ts";
import { findSidecars } from "../versions/sidecars.ts";
import { type Change, withChangeIfAny } from "./change.ts";

function* removeWithSidecars(op: Change): Steps {
  const { io, target } = op;
  op.checkReplaceable();
  const discard = function* (): Steps {
    io.throwIfAborted();
    const first = io.progress.beginCommit();
    if (target.stat) yield* op.discard(target.path);
    if (first) io.progress.phase = "finished";
  };
  if ((yield* findSidecars(io, target.path)).length === 0) return yield* changeDurably(op, discard);
  // Backups first would leave the file without them, and the file first would let it be revived.
  yield* op.takeLock();
  yield* checkSidecarsRemovable(op);
  const record = new CommitRecord(op, { action: "remove" });
  yield* underRecord(record, function* () {
    yield* record.publish(op.finalLike);
    yield* discard();
  });
}

/**
 * With no room for a lock or a record, it waits until nobody has the lock, which nobody can then
 * take either. The backups go first, so that none can revive the file.
 */
function* removeWithoutRoom(op: Change, { timeout = DEFAULT_TIMEOUT, stale }: Timing): Steps {
  const { io, target } = op;
  const end = io.fs.clock.elapsed() + timeout;
  const watch = new Watch(io, companionPath(io, target.path, "lock"), stale);
  while (!op.hold && (yield* writerAtWork(io, watch))) {
    if (io.fs.clock.elapsed() >= end) {
      throw new Failure("ELOCKED", `another writer still held its lock after ${timeout} ms`);
    }
    yield* io.sleep(io.jitter(25));
  }
  yield* op.refresh();
  if (op.hold) yield* op.hold.check(io);
  io.progress.beginCommit();
  const sidecars = (yield* findSidecars(io, target.path)).reverse();
  let gone = 0;
  try {
    for (const path of [...sidecars.map(({ path }) => path), target.path]) {
      yield* changeDurably(op, () => unlink(io, path));
      gone++;
    }
  } catch (error) {
    throw gone > 0 && failed(error) ? error.afterCommit("backups of it are gone") : error;
  }
}

export function* remove(request: Request): Steps {
  try {
    yield* withChangeIfAny({ ...request, clearsFile: true }, removeWithSidecars);
  } catch (error) {
    if (!failed(error, "ENOSPC", "EDQUOT") || error.committed) throw error;
    const unlocked = { ...request, settings: { ...request.settings, lock: undefined } };
    yield* withChangeIfAny(unlocked, (op) => removeWithoutRoom(op, request.settings.lock ?? {}));
  }
}
