// Adds the caller's data to a file where it is, without copying the file.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { eachBlockOf } from "../disk/ranges.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { pour } from "../input/pour.ts";
import type { Settings } from "../input/settings.ts";
import type { Source } from "../input/source.ts";
import { commitAppend } from "../record/append.ts";
import { dataIn, header } from "../record/append_format.ts";
import { changedMeanwhile } from "../record/operation.ts";
import type { Encode } from "../text/encodings.ts";
import type { Change } from "./change.ts";
import { commit } from "./commit.ts";
import { continuing } from "./encoding.ts";
import { bufferFor, refuseLink } from "./pending_file.ts";

/** Another program may make the file, or take it away, between a look and the step after it. */
const MOST_TRIES = 10;

/** A backup, a checksum and a validator each need the whole new file. */
export function appendsInPlace({ strategy, backups, checksum, validate }: Settings): boolean {
  return strategy === "in-place" && backups === 0 && !checksum && !validate;
}

/** Makes the file, with the record's data. Returns false if another program has made it first. */
function* create(op: Change, record: TempFile, size: number): Steps<boolean> {
  const { io, settings } = op;
  const temp = op.newTempFile();
  yield* temp.create(op.metadata);
  yield* io.withOpen(
    record.path,
    "read",
    (handle) => eachBlockOf(io, dataIn(handle, size), (block) => temp.write(block)),
  );
  op.settings = { ...settings, strategy: "rename", overwrite: false };
  try {
    yield* commit(op, temp);
    return true;
  } catch (error) {
    if (!failed(error, "EEXIST") || !settings.overwrite) throw error;
    return false;
  } finally {
    op.settings = settings;
  }
}

function* encodingOf({ io, target, settings }: Change): Steps<Encode | undefined> {
  try {
    return yield* continuing(io, target.path, settings.encodings);
  } catch (error) {
    // The log has just been rotated, and this append begins the next.
    if (failed(error, "ENOENT")) return undefined;
    throw error;
  }
}

export function* appendInPlace(op: Change, source: Source, gather: boolean): Steps {
  const { io, settings: { encodings } } = op;
  op.checkReplaceable();
  refuseLink(op);
  const encode = op.old && (yield* encodingOf(op));
  const record = yield* op.tempFileForContent();
  const { onWrite } = record;
  let size = 0;
  record.onWrite = (count) => size += count;
  yield* record.create(op.companionMetadata(op.finalLike));
  yield* record.write(header());
  record.onWrite = (count) => (size += count, onWrite?.(count));
  const buffer = bufferFor(record, encode, encodings, gather);
  yield* pour(io, source, buffer);
  io.progress.streaming = false;
  yield* buffer.flush(true);
  // A log may have been rotated while the caller's code ran.
  if (source.kind !== "memory") yield* op.refresh();
  for (let tries = 1;; tries++) {
    refuseLink(op);
    if (yield* op.old ? commitAppend(op, record, size) : create(op, record, size)) return;
    if (tries === MOST_TRIES) throw changedMeanwhile();
    yield* op.refresh();
  }
}
