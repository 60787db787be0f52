// The one way in which new content becomes the file.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { commitWithRecord } from "../record/commit.ts";
import type { ContentFacts } from "../record/previous.ts";
import { changeDurably, fence, moveIntoPlace } from "../record/rename.ts";
import type { Change } from "./change.ts";

/** Leaves the stage complete, on disk and approved. */
export function* sealAndValidate(op: Change, temp: TempFile): Steps {
  const { io, settings: { durability, validate } } = op;
  yield* temp.seal(op.metadata, durability !== "none");
  if (!validate || (yield* io.wait(validate(io.paths.show(temp.path)))) !== false) return;
  throw new Failure("EINVALID", "validate refused the new content, so the file is unchanged");
}

/** Returns where the old version went, if it was damaged and has been kept aside. */
export function* install(
  op: Change,
  temp: TempFile,
  facts: ContentFacts,
): Steps<string | undefined> {
  const { backups, checksum, strategy } = op.settings;
  yield* fence(op, temp);
  if (backups > 0 || checksum || strategy !== "rename" || facts.damaged) {
    return yield* commitWithRecord(op, temp, facts);
  }
  // The rename lives in the directory, and is lost unless that is synced too.
  yield* changeDurably(op, () => {
    op.io.signal?.throwIfAborted();
    return moveIntoPlace(op, temp);
  });
  return undefined;
}

export function* commit(op: Change, temp: TempFile, facts: ContentFacts = {}): Steps {
  yield* sealAndValidate(op, temp);
  yield* install(op, temp, facts);
}
