// The one way in which new content becomes the file.

import { NEEDLESS } from "../../../runtime/attempt.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import { TargetRemoved } from "../disk/rename.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { commitWithRecord } from "../record/commit.ts";
import type { Operation } from "../record/operation.ts";
import type { ContentFacts } from "../record/previous.ts";
import { changeDurably, fence, moveIntoPlace } from "../record/rename.ts";
import { rescue } from "../record/rescue.ts";
import type { Settings } from "../input/settings.ts";

function takesRecord({ backups, checksum, strategy }: Settings): boolean {
  return backups > 0 || checksum || strategy !== "rename";
}

/**
 * Leaves the temporary file complete and approved. It is on disk too, unless it is `forRecord`, and
 * then will be before that is. A validator gets a closed file, since it may want to run it.
 */
export function* sealAndValidate(
  op: Operation,
  temp: TempFile,
  forRecord: boolean = takesRecord(op.settings),
): Steps {
  const { durability, validate } = op.settings;
  yield* temp.seal(
    op.metadata,
    durability !== "none" && (forRecord && !validate ? op.unsynced : true),
  );
  yield* checkValid(op, temp.path);
  yield* op.io.wait(op.io.progress.overtaker);
}

export function* checkValid(
  { io, settings: { validate } }: Operation,
  path: string,
  what = "the file",
): Steps {
  if (!validate || (yield* io.callBack(() => validate(io.paths.show(path)))) !== false) return;
  throw new Failure("EINVALID", `validate refused the new content, so ${what} is unchanged`);
}

/** Returns where the old version went, if it was damaged and has been kept aside. */
export function* install(
  op: Operation,
  temp: TempFile,
  facts: ContentFacts,
): Steps<string | undefined> {
  yield* fence(op, temp);
  if (takesRecord(op.settings) || facts.damaged) {
    return yield* commitWithRecord(op, temp, facts);
  }
  try {
    // The rename lives in the directory, and is lost unless that is synced too.
    yield* changeDurably(op, () => {
      op.io.throwIfAborted();
      return moveIntoPlace(op, temp, "finished");
    });
  } catch (error) {
    if (!(error instanceof TargetRemoved)) throw error;
    yield* rescue(op, temp, error);
  }
  return undefined;
}

export function* commit(op: Operation, temp: TempFile, facts: ContentFacts = {}): Steps {
  const attempt = op.io.progress;
  yield* sealAndValidate(op, temp);
  try {
    yield* install(op, temp, facts);
  } catch (error) {
    // A later write has replaced the file already, as it would have replaced this content.
    if (error !== NEEDLESS || attempt.abandoned) throw error;
  }
}
