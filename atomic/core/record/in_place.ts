// The "in-place" strategy: overwrites a file where it is, from the redo copy in its record.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Access } from "../disk/access.ts";
import { quietly } from "../disk/cleanup.ts";
import { applyMetadata, setMode } from "../disk/metadata.ts";
import { eachBlock, writeAll } from "../disk/read_write.ts";
import { rename } from "../disk/rename.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { asidePath, checkReadable } from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";
import { type ContentFacts, duplicate } from "./previous.ts";
import { type CommitRecord, type Settlement, unfinished } from "./record.ts";

interface Overwriting {
  head: Handle;
  /** For the part beyond the old end, which is written first. */
  tail: Handle;
}

/** Its attributes stay where they are. */
export const modeAndOwner = ({ mode, uid, gid }: Access): Access => ({ mode, uid, gid });

/** Opens a file to write into it. `force` or `mode` has allowed that if it is read-only. */
export function* openToWrite<T>(
  { io }: Operation,
  path: string,
  access: "update" | "append",
  use: (handle: Handle) => Steps<T>,
): Steps<T> {
  const mode = (yield* io.call("lstat", path))?.mode ?? 0o666;
  let opened = (mode & 0o222) !== 0;
  const restore = (): Steps => setMode(io.steady, path, mode);
  if (!opened) yield* setMode(io, path, mode | 0o200);
  try {
    return yield* io.withOpen(path, access, function* (handle) {
      if (!opened) yield* restore();
      opened = true;
      return yield* use(handle);
    });
  } finally {
    if (!opened) yield* quietly(restore());
  }
}

function withTargetOpen(op: Operation, use: (file: Overwriting) => Steps): Steps {
  const { path } = op.target;
  return openToWrite(
    op,
    path,
    "update",
    (head) => openToWrite(op, path, "append", (tail) => use({ head, tail })),
  );
}

/**
 * The record must be on disk before the first byte is written. Where Windows cannot sync a
 * directory, flushing a new file does it, since NTFS writes its log of names in order.
 */
export function* barrier(op: Operation): Steps {
  if (op.io.fs.windows) yield* (yield* op.smallFile(new Uint8Array(1), undefined, true)).dispose();
}

/** Writes what lies beyond the old end. A full disk shows here, while it can still be undone. */
function* extend(record: CommitRecord, { tail }: Overwriting, size: number): Steps {
  const { io } = record.op;
  let offset = 0;
  yield* eachBlock(io, record.part("redo"), (block) => {
    const skip = Math.max(size - offset, 0);
    offset += block.length;
    return writeAll(io, tail, block.subarray(skip));
  });
}

/** Writes the first `count` bytes, and finishes the file. */
function* overwrite(record: CommitRecord, { head }: Overwriting, count = Infinity): Steps {
  const { op, plan } = record;
  const { io } = op;
  let size = 0;
  yield* eachBlock(io, record.part("redo"), function* (block) {
    const part = block.subarray(0, Math.max(count - size, 0));
    size += block.length;
    // No fence reaches a descriptor, so look at the lock as often as is cheap.
    yield* op.hold!.check(io);
    yield* writeAll(io, head, part);
  });
  yield* op.hold!.check(io);
  yield* io.call("truncate", head, size);
  const metadata = { ...plan.metadata, like: modeAndOwner(op.old!) };
  if (!(yield* record.unlessRefused(applyMetadata(io, head, metadata)))) {
    yield* applyMetadata(io, head, { ...metadata, mtime: undefined });
  }
  if (record.durable) yield* io.call("sync", head);
}

/** Whoever may write a file need not be one who may set its time, mode or owner. */
export function* checkMetadataAllowed({ io, old, settings }: Operation, handle: Handle): Steps {
  const { mode = old!.mode, owner = old!, mtime } = settings;
  const changes = mode !== old!.mode || owner.uid !== old!.uid || owner.gid !== old!.gid;
  if (io.fs.windows || (!changes && mtime === undefined)) return;
  // Setting what it has already takes the same right.
  const tried = yield* changes
    ? io.attempt("chmod", handle, old!.mode)
    : io.attempt("setTime", handle, old!.mtime);
  if (!failed(tried, "EPERM")) return;
  throw tried.because(
    "only its owner may set its mtime, mode or owner in place; drop that option, or the strategy",
  );
}

export function* commitInPlace(record: CommitRecord, temp: TempFile, facts: ContentFacts): Steps {
  const { op, plan } = record;
  const { mode, owner, mtime } = op.settings;
  const old = op.old!;
  plan.metadata = { mode, owner, mtime };
  plan.before = { digest: yield* digestOf(op.io, op.target.path), mtime: old.mtime };
  yield* checkReadable(op.io, temp.path, "the new content");
  yield* temp.moveTo(record.part("redo"));
  op.io.progress.beginCommit();
  yield* withTargetOpen(op, function* (file) {
    const { size } = yield* op.io.call("fstat", file.head);
    if (facts.damaged) yield* op.checkUnchanged();
    yield* checkMetadataAllowed(op, file.head);
    op.io.throwIfAborted();
    op.stopListening();
    const { io } = op;
    try {
      yield* record.publish(op.finalLike);
      if (record.durable) yield* barrier(op);
      // New content must not show under the old mode.
      if (mode !== undefined || owner) {
        yield* applyMetadata(io, file.head, { mode, owner, like: modeAndOwner(old) });
      }
      yield* extend(record, file, size);
    } catch (error) {
      if (!record.published) throw error;
      const undone = yield* quietly((function* () {
        yield* op.hold!.check(io);
        yield* io.call("truncate", file.head, size);
        yield* applyMetadata(io, file.head, { like: modeAndOwner(old) });
        if (record.durable) yield* io.call("sync", file.head);
        yield* record.remove();
      })());
      throw undone ? error : unfinished(error);
    }
    try {
      yield* overwrite(record, file, facts.append ? 0 : size);
    } catch (error) {
      throw unfinished(error);
    }
  });
}

export function* settleInPlace(record: CommitRecord): Steps<Settlement> {
  const { op, plan } = record;
  const { io, target } = op;
  if (!(yield* record.has("redo"))) return { finished: true };
  if (!op.old) {
    if (target.stat) return { finished: false, aside: yield* record.keepAside("redo") };
    yield* rename(io, record.part("redo"), target.path);
    return { finished: true };
  }
  const digest = yield* digestOf(io, target.path);
  let aside: string | undefined;
  // Most likely it is torn, but it may be what someone has written by hand since.
  if (digest !== plan.before?.digest && digest !== (yield* digestOf(io, record.part("redo")))) {
    yield* duplicate(op, aside = asidePath(io, target.path), false, true);
    yield* record.sync();
  }
  if (record.durable) yield* barrier(op);
  yield* withTargetOpen(op, (file) => overwrite(record, file));
  return { finished: true, aside };
}
