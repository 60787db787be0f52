// An "in-place" append: writes only what it adds, at the file's end, as other programs may be doing.
// Its record has the data, so that a recovery can make a cut append whole without truncating.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { companionPath, isLongName } from "../disk/names.ts";
import { eachBlockOf, partOf, type Range, readRange } from "../disk/ranges.ts";
import { LARGEST_WRITE, writeAll } from "../disk/read_write.ts";
import { syncFile } from "../disk/sync_file.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { lockLost, RELEASED } from "../lock/hold.ts";
import {
  type AppendRecord,
  dataIn,
  digestOfRange,
  formatTrailer,
  readRecord,
  type Trailer,
} from "./append_format.ts";
import { type Cut, tracesOf } from "./append_traces.ts";
import { barrier, checkMetadataAllowed, modeAndOwner, openToWrite } from "./in_place.ts";
import type { Operation } from "./operation.ts";
import { clearRecordName, type Settlement, unfinished } from "./record.ts";
import { subjectOf } from "./sighting.ts";
import { commitByRename, fence } from "./rename.ts";

const BYTES_BEFORE = 16;

interface Landmarks extends Pick<Trailer, "offset" | "before"> {
  ino: number;
}

const recordPath = ({ io, target }: Operation): string => companionPath(io, target.path, "pending");

/** No fence reaches a descriptor, so this looks at the lock before each block. */
function addTo(op: Operation, file: Handle, data: Range, wrote?: (count: number) => void): Steps {
  return eachBlockOf(op.io, data, function* (block) {
    yield* op.hold!.check(op.io);
    yield* writeAll(op.io, file, block, wrote);
  });
}

/** Opens `file` once more, by its name. Returns false if that leads elsewhere by now. */
function reopen(
  op: Operation,
  [path, file]: [string, Handle],
  access: "update" | "append",
  use: (handle: Handle) => Steps<boolean | void>,
): Steps<boolean> {
  const { io } = op;
  return openToWrite(op, path, access, function* (handle) {
    const [own, other] = [yield* io.call("fstat", file), yield* io.call("fstat", handle)];
    return own.ino === other.ino && (yield* use(handle)) !== false;
  });
}

/** What the record has to say of `file`, so that a recovery knows it again. */
function* landmarksOf({ io, target }: Operation, file: Handle): Steps<Landmarks> {
  const { size: offset, ino } = yield* io.call("fstat", file);
  const length = Math.min(offset, BYTES_BEFORE);
  const before = yield* io.withOpen(
    target.path,
    "read",
    (handle) => readRange(io, { handle, start: offset - length, length }),
  );
  return { offset, ino, before: String.fromCharCode(...before) };
}

/** `temp` has the header and the data. */
function* sealRecord(op: Operation, temp: TempFile, trailer: Trailer): Steps {
  const name = op.io.paths.name(op.target.path);
  temp.onWrite = undefined;
  yield* temp.write(formatTrailer({ ...trailer, name: isLongName(name) ? name : undefined }));
  yield* temp.seal(op.companionMetadata(op.finalLike), false);
  yield* fence(op, temp);
}

/** Takes back the `written` bytes of an append that failed, unless another program has added any. */
function* takeBack(op: Operation, file: Handle, size: number, written: number): Steps<boolean> {
  const { io, target } = op;
  if (written === 0) return true;
  // Windows does not truncate through a handle that may only append.
  return yield* reopen(op, [target.path, file], "update", function* (handle) {
    yield* op.hold!.check(io);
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
    // A write that came too late may have gone to a file that the next holder has replaced.
    yield* op.hold!.check(io);
    // Writing has set the time, and cleared the setuid bit.
    if (setsAccess || mtime !== undefined) {
      yield* applyMetadata(io, file, { mode, owner, mtime, like });
    }
    if (durability !== "none") yield* io.call("sync", file);
  } catch (error) {
    let [isAbsent, isWithdrawn] = [written === 0, false];
    yield* quietly((function* () {
      if (!(isAbsent = yield* takeBack(op, file, size, written))) return;
      if (setsAccess) yield* quietly(applyMetadata(io, file, { like }));
      yield* withdraw(op);
      isWithdrawn = true;
    })());
    yield* quietly(op.hold!.check(io));
    // Its record is the next holder's, who decides by what the file shows.
    if (!isWithdrawn && op.hold!.state !== "held" && failed(error)) {
      const lost = lockLost(error.cause);
      throw (op.hold!.state === "released" ? lost.because(RELEASED) : lost).afterCommit(
        "the append may or may not have been made",
      );
    }
    throw isAbsent ? error : unfinished(error);
  }
  // A record whose data is all in the file does nothing, so it may stay, or come back after a crash.
  yield* quietly(op.discard(path));
}

/**
 * `temp` is open, and has the record's header and data: `size` bytes. Returns false, and leaves it
 * so, if the file has gone, as a log does when it is rotated.
 */
export function* commitAppend(op: Operation, temp: TempFile, size: number): Steps<boolean> {
  const [digest, own] = yield* op.io.withOpen(temp.path, "read", function* (handle) {
    const { ino } = yield* op.io.call("fstat", handle);
    return [yield* digestOfRange(op.io, dataIn(handle, size)), ino] as const;
  });
  yield* clearRecordName(op);
  op.io.throwIfAborted();
  op.io.progress.beginCommit();
  op.stopListening();
  let isFound = false;
  try {
    yield* openToWrite(op, op.target.path, "append", function* (file) {
      const { offset, before, ino } = yield* landmarksOf(op, file);
      isFound = true;
      yield* checkMetadataAllowed(op, file);
      yield* sealRecord(op, temp, { offset, before, inodes: [ino, own], digest });
      yield* commitByRename(op.io, temp.path, recordPath(op), "committing");
      temp.disown();
      yield* appendUnderRecord(op, file, size);
    });
  } catch (error) {
    if (isFound || !failed(error, "ENOENT")) throw error;
  }
  return isFound;
}

/** Writes what is missing of the write that `rest` starts with. Returns false if it cannot. */
function* mend(op: Operation, file: [string, Handle], cut: Cut, rest: Range): Steps<boolean> {
  const { io } = op;
  const present = partOf(rest, 0, cut.present);
  try {
    const isFilled = !cut.hasNuls || (yield* reopen(op, file, "update", function* (handle) {
      const bytes = yield* readRange(io, present);
      yield* op.hold!.check(io);
      yield* writeAll(io.steady, handle, bytes, undefined, cut.at);
    }));
    if (!isFilled) return false;
  } catch (error) {
    // It is append-only.
    if (failed(error, "EPERM") && !io.fs.windows) return false;
    throw error;
  }
  const missing = partOf(rest, cut.present, LARGEST_WRITE - cut.present);
  return yield* reopen(op, file, "append", (handle) => addTo(op, handle, missing));
}

/** Returns whether the append is in the file. */
function* complete(op: Operation, record: AppendRecord, file: [string, Handle]): Steps<boolean> {
  const { io } = op;
  let traces = yield* tracesOf(io, file[1], record);
  // Each write is mended once. If it is not whole then, another program's data has got into it.
  for (let mended = -1; traces.state === "cut" && traces.rest.start > mended;) {
    mended = traces.rest.start;
    if (!(yield* mend(op, file, traces, traces.rest))) break;
    traces = yield* tracesOf(io, file[1], record, traces);
    if (traces.state === "absent") traces.state = "buried";
  }
  const { state, rest } = traces;
  if (state === "absent") return false;
  return state === "whole" ||
    (yield* reopen(op, file, "append", (handle) => addTo(op, handle, rest)));
}

/** Returns whether the append is in the file, or nothing if the record is not ours. */
function* carryOut(op: Operation, handle: Handle): Steps<boolean | undefined> {
  const { io } = op;
  const record = yield* readRecord(io, handle);
  if (typeof record === "string") return record === "torn" ? false : undefined;
  const path = subjectOf(io, op.target.path, record);
  if ((yield* lookAt(io, path))?.kind !== "file") return false;
  try {
    const isIn = yield* io.withOpen(path, "read", (file) => complete(op, record, [path, file]));
    if (isIn) yield* syncFile(io, path);
    return isIn;
  } catch (error) {
    // The log has just been rotated.
    if (failed(error, "ENOENT")) return false;
    if (!failed(error, "ENOSPC", "EDQUOT", "EFBIG")) throw error;
    // These calls are how one makes room, so they must not need any.
    if (op.clearsFile) return false;
    throw error.because(`${error.reason} (the file can still be replaced, moved or removed)`);
  }
}

/** Call this under the lock, when a file has the record's name. */
export function* settleAppend(op: Operation): Steps<Settlement | undefined> {
  const finished = yield* op.io.withOpen(recordPath(op), "read", function* (handle) {
    // Looking at the lock after the record shows that it is no later holder's.
    yield* op.hold!.check(op.io);
    return yield* carryOut(op, handle);
  });
  if (finished === undefined) return undefined;
  yield* op.discard(recordPath(op));
  yield* durably(op.io, [op.target.directory]);
  return { finished };
}
