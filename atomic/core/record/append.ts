// An "in-place" append: writes only what it adds, at the file's end, as other programs may be doing.
// Its record has the data, so that a recovery can make a cut append whole without truncating.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { companionPath, isLongName } from "../disk/names.ts";
import { eachBlockOf, partOf, type Range, readRange, writeAt } from "../disk/ranges.ts";
import { writeAll } from "../disk/read_write.ts";
import { syncFile } from "../disk/sync_file.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { dataIn, digestOfRange, formatTrailer, readRecord } from "./append_format.ts";
import { tracesOf } from "./append_traces.ts";
import { barrier, checkMetadataAllowed, modeAndOwner, openToWrite } from "./in_place.ts";
import type { Operation } from "./operation.ts";
import { clearRecordName, type Settlement, subjectOf, unfinished } from "./record.ts";
import { commitByRename, fence } from "./rename.ts";

const BYTES_BEFORE = 16;

const recordPath = ({ io, target }: Operation): string => companionPath(io, target.path, "pending");

/** No fence reaches a descriptor, so this looks at the lock before each block. */
function addTo(op: Operation, file: Handle, data: Range, wrote?: (count: number) => void): Steps {
  return eachBlockOf(op.io, data, function* (block) {
    yield* op.hold!.check(op.io);
    yield* writeAll(op.io, file, block, wrote);
  });
}

/** `temp` has the header and the data, and `size` bytes in all. */
function* sealRecord(op: Operation, temp: TempFile, size: number): Steps {
  const { io, target } = op;
  const name = io.paths.name(target.path);
  const trailer = yield* io.withOpen(temp.path, "read", function* (own) {
    const digest = yield* digestOfRange(io, dataIn(own, size));
    return yield* io.withOpen(target.path, "read", function* (handle) {
      const { size: offset, ino } = yield* io.call("fstat", handle);
      const length = Math.min(offset, BYTES_BEFORE);
      const before = yield* readRange(io, { handle, start: offset - length, length });
      return formatTrailer({
        offset,
        before: String.fromCharCode(...before),
        inodes: [ino, (yield* io.call("fstat", own)).ino],
        digest,
        name: isLongName(name) ? name : undefined,
      });
    });
  });
  temp.onWrite = undefined;
  yield* temp.write(trailer);
  yield* temp.seal(op.companionMetadata(op.finalLike), false);
  yield* fence(op, temp);
}

/** Takes back the `written` bytes of an append that failed, unless another program has added any. */
function* takeBack(op: Operation, file: Handle, size: number, written: number): Steps<boolean> {
  const { io, target } = op;
  if (written === 0) return true;
  yield* op.hold!.check(io);
  if ((yield* io.call("fstat", file)).size !== size + written) return false;
  // Windows does not truncate through a handle that may only append.
  return yield* openToWrite(op, target.path, "update", function* (handle) {
    if ((yield* io.call("fstat", handle)).size !== size + written) return false;
    yield* io.call("truncate", handle, size);
    if (op.settings.durability !== "none") yield* io.call("sync", handle);
    return true;
  });
}

/** For an append that did not happen. Should this record come back, it must not be carried out. */
function* withdraw(op: Operation): Steps {
  yield* op.discard(recordPath(op));
  if (op.settings.durability !== "none") yield* durably(op.io, [op.target.directory]);
}

function* appendUnderRecord(op: Operation, file: Handle, recordSize: number): Steps {
  const { io, target, settings: { durability, mode, owner, mtime } } = op;
  const like = modeAndOwner(op.old!);
  const path = recordPath(op);
  const setsAccess = mode !== undefined || owner !== undefined;
  let [size, written] = [0, 0];
  try {
    if (durability !== "none") {
      yield* durably(io, [target.directory], () => syncFile(io, path), false);
      yield* barrier(op);
    }
    // New content must not show under the old mode.
    if (setsAccess) yield* applyMetadata(io, file, { mode, owner, like });
    yield* io.withOpen(path, "read", function* (record) {
      ({ size } = yield* io.call("fstat", file));
      yield* addTo(op, file, dataIn(record, recordSize), (count) => written += count);
    });
    // Writing has set the time, and cleared the setuid bit.
    if (setsAccess || mtime !== undefined) {
      yield* applyMetadata(io, file, { mode, owner, mtime, like });
    }
    if (durability !== "none") yield* io.call("sync", file);
  } catch (error) {
    let isAbsent = written === 0;
    yield* quietly((function* () {
      if (!(isAbsent = yield* takeBack(op, file, size, written))) return;
      if (setsAccess) yield* quietly(applyMetadata(io, file, { like }));
      yield* withdraw(op);
    })());
    throw isAbsent ? error : unfinished(error);
  }
  // A record whose data is all in the file does nothing, so it may stay, or come back after a crash.
  yield* quietly(op.discard(path));
}

/** `temp` is open, and has the record's header and data: `size` bytes. The file must exist. */
export function* commitAppend(op: Operation, temp: TempFile, size: number): Steps {
  yield* sealRecord(op, temp, size);
  yield* clearRecordName(op);
  op.io.throwIfAborted();
  op.io.progress.beginCommit();
  op.stopListening();
  yield* openToWrite(op, op.target.path, "append", function* (file) {
    yield* checkMetadataAllowed(op, file);
    yield* commitByRename(op.io, temp.path, recordPath(op), "committing");
    temp.disown();
    yield* appendUnderRecord(op, file, size);
  });
}

/** Returns whether the append is in the file, or nothing if the record is not ours. */
function* complete(op: Operation, handle: Handle): Steps<boolean | undefined> {
  const { io } = op;
  const record = yield* readRecord(io, handle);
  if (typeof record === "string") return record === "torn" ? false : undefined;
  const path = subjectOf(io, op.target.path, record);
  if ((yield* lookAt(io, path))?.kind !== "file") return false;
  const traces = yield* io.withOpen(path, "read", (file) => tracesOf(io, file, record));
  if (traces.state === "absent") return false;
  if (traces.state === "cut" && traces.hasNuls) {
    yield* openToWrite(
      op,
      path,
      "update",
      (file) =>
        eachBlockOf(io, partOf(record.data, 0, traces.present), function* (block, at) {
          yield* op.hold!.check(io);
          yield* writeAt(io, file, block, traces.at + at);
        }),
    );
  }
  if (traces.state !== "whole") {
    const rest = partOf(record.data, traces.state === "cut" ? traces.present : 0);
    yield* openToWrite(op, path, "append", (file) => addTo(op, file, rest));
  }
  yield* syncFile(io, path);
  return true;
}

/** Call this under the lock, when a file has the record's name. */
export function* settleAppend(op: Operation): Steps<Settlement | undefined> {
  const finished = yield* op.io.withOpen(recordPath(op), "read", function* (handle) {
    // Looking at the lock after the record shows that it is no later holder's.
    yield* op.hold!.check(op.io);
    return yield* complete(op, handle);
  });
  if (finished === undefined) return undefined;
  yield* op.discard(recordPath(op));
  yield* durably(op.io, [op.target.directory]);
  return { finished };
}
