// A commit of several steps, from start to end. settle.ts finishes one that a crash cut short.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { TargetRemoved } from "../disk/rename.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { keepSidecars } from "./backups.ts";
import { commitInPlace } from "./in_place.ts";
import type { Operation } from "./operation.ts";
import { type ContentFacts, planKeeping, publishChecked } from "./previous.ts";
import { CommitRecord, unfinished } from "./record.ts";
import { moveIntoPlace } from "./rename.ts";
import { finishAsSwap } from "./rescue.ts";
import { commitBySwap } from "./swap.ts";

/**
 * Runs `change`, then what follows a commit. If `change` fails and does not say `committed`, the
 * record is withdrawn. Returns where a damaged version went.
 */
export function* underRecord(record: CommitRecord, change: () => Steps): Steps<string | undefined> {
  try {
    yield* record.prepare();
    yield* change();
  } catch (error) {
    if (!failed(error) || !error.committed) yield* quietly(record.remove());
    throw error;
  }
  record.op.stopListening();
  try {
    yield* record.sync();
    const aside = yield* keepSidecars(record);
    yield* record.remove();
    return aside;
  } catch (error) {
    throw unfinished(error);
  }
}

/** Commits a sealed temporary file with a backup, a checksum or a fallback strategy. */
export function commitWithRecord(
  op: Operation,
  temp: TempFile,
  facts: ContentFacts,
): Steps<string | undefined> {
  const { strategy } = op.settings;
  // With no file to write into, a rename does. "swap" stays, since it also says how to treat backups.
  const action = strategy === "in-place" && !op.old ? "rename" : strategy;
  const record = new CommitRecord(op, { action });
  return underRecord(record, function* () {
    yield* planKeeping(record, temp.path, facts);
    if (action === "in-place") return yield* commitInPlace(record, temp, facts);
    if (action === "swap" && op.target.stat) return yield* commitBySwap(record, temp, facts);
    yield* publishChecked(record, facts);
    try {
      yield* moveIntoPlace(op, temp, "visible");
    } catch (error) {
      if (!(error instanceof TargetRemoved)) throw error;
      yield* finishAsSwap(record, temp, error);
    }
  });
}
