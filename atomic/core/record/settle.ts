// Finishes or undoes the commit that a record describes. Every call that changes a file does this
// first, so nothing is ever built on half a commit, and no record outlives a later write.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { isGone } from "../disk/look.ts";
import { companionPath } from "../disk/names.ts";
import { digestOf, sameContent } from "../disk/sha256.ts";
import { keepSidecars } from "./backups.ts";
import { settleInPlace } from "./in_place.ts";
import { settleByJournal } from "./journaled.ts";
import type { Operation } from "./operation.ts";
import { CommitRecord, type Settlement } from "./record.ts";
import { peekAny, recordKind, type Sighting, subjectOf } from "./sighting.ts";
import { settleSwap } from "./swap.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import { settleAppend } from "./append.ts";

function* settleAction(record: CommitRecord): Steps<Settlement> {
  const { op: { io, target }, plan } = record;
  if (plan.action === "swap") return yield* settleSwap(record);
  if (plan.action === "in-place") return yield* settleInPlace(record);
  if (plan.action === "remove") return { finished: !target.stat };
  // A rename happened or it did not.
  if (!record.op.old) return { finished: false };
  if (plan.digest) return { finished: plan.digest === (yield* digestOf(io, target.path)) };
  return { finished: !(yield* sameContent(io, record.part("previous"), target.path)) };
}

/** Without its plan a record says nothing, but its parts may be all that is left of the file. */
function* salvage(record: CommitRecord): Steps<Settlement> {
  let aside: string | undefined;
  for (const part of ["previous", "old", "new", "redo"] as const) {
    if (yield* record.has(part)) aside = yield* record.keepAside(part);
  }
  return { finished: false, aside };
}

/** Takes the record over. Looking at the lock after the record shows that it is no later holder's. */
function* claim(
  op: Operation,
  owner: Stat | undefined,
): Steps<{ record: CommitRecord; seen: Sighting } | undefined> {
  const { io, target } = op;
  const hold = op.hold!;
  for (;;) {
    const seen = yield* peekAny(io, target.path, owner);
    yield* hold.check(io);
    if (!seen) return undefined;
    const subject = op.on(subjectOf(io, target.path, seen.plan));
    const record = new CommitRecord(subject, seen.plan ?? { action: "rename" }, true);
    if (yield* record.claim(seen.directory)) return { record, seen };
  }
}

/** Call this under the lock. Returns `undefined` if there was nothing to settle. */
export function* settle(op: Operation): Steps<Settlement | undefined> {
  const { io, target } = op;
  const owner = target.stat ?? (yield* io.call("lstat", op.hold!.directory));
  if ((yield* recordKind(io, target.path, owner)) === "append") {
    return yield* explaining(op, settleAppend(op));
  }
  const claimed = yield* claim(op, owner);
  if (!claimed) {
    // An empty one is left by a crash just before its removal. Anything else makes this fail.
    yield* io.impatient.attempt("rmdir", companionPath(io, op.target.path, "pending"));
    return undefined;
  }
  const { record, seen } = claimed;
  const settlement = yield* explaining(record.op, settleClaimed(record, seen));
  return record.op === op ? settlement : undefined;
}

function* settleClaimed(record: CommitRecord, seen: Sighting): Steps<Settlement> {
  const { op } = record;
  const { io, target } = op;
  // A killed writer's last steps may be in the cache only.
  yield* record.sync(record.directory, io.paths.parent(record.directory));
  yield* op.restat();
  if (
    target.stat?.nlink === 0 && isGone(target.stat, yield* io.call("lstat", record.part("plan")))
  ) {
    target.stat = undefined;
  }
  if (record.plan.journal) return yield* settleByJournal(record);
  const torn = !seen.plan && !(seen.spent && target.stat);
  const settlement = torn ? yield* salvage(record) : yield* settleAction(record);
  yield* record.sync();
  const aside = yield* keepSidecars(record);
  yield* record.remove();
  return { finished: settlement.finished, aside: settlement.aside ?? aside };
}

function* explaining<T>({ io, target }: Operation, settling: Steps<T>): Steps<T> {
  try {
    return yield* settling;
  } catch (error) {
    if (!failed(error) || error.code === "ELOCKLOST") throw error;
    const sidecar = error.at.findLast((path) => path.startsWith(`${target.path}.`));
    const where = sidecar ? ` for ${quote(io.paths.name(sidecar))}` : "";
    const reason =
      `an earlier change was interrupted and cannot be finished${where}: ${error.reason}`;
    const failure = new Failure(error.code, reason, error.cause);
    failure.at = error.at;
    throw failure;
  }
}
