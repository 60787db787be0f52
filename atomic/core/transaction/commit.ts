// Commits a transaction. Each file gets a record that holds its new content and names the journal,
// and then one rename of the journal decides for all of them.

import type { Steps } from "../../../runtime/drivers.ts";
import { concerning, failed, Failure } from "../../../runtime/failure.ts";
import type { Change } from "../change/change.ts";
import { quietly } from "../disk/cleanup.ts";
import { concurrently } from "../disk/concurrently.ts";
import { lookAt } from "../disk/look.ts";
import { pathKey, uniqueStamp } from "../disk/names.ts";
import { lockLost } from "../lock/hold.ts";
import { beginUpkeep, finishUpkeep, type Upkeep } from "../record/backups.ts";
import { Journal, type JournalEntry } from "../record/journal.ts";
import { apply, stampOf } from "../record/journaled.ts";
import { changedMeanwhile } from "../record/operation.ts";
import { planKeeping } from "../record/previous.ts";
import { CommitRecord } from "../record/record.ts";
import { checkRemovable, checkSidecarsRemovable } from "../record/removable.ts";
import { type Volume, volumeOf } from "../record/volumes.ts";
import { ownersOf } from "../versions/sidecars.ts";
import { isAsRead, type Member } from "./member.ts";
import type { Members } from "./members.ts";

interface Part extends Member {
  record: CommitRecord;
}

function forEach<M extends Member>(home: Change, members: M[], each: (member: M) => Steps): Steps {
  return concurrently(home.io, members, function* (member) {
    const { op, text } = member;
    try {
      yield* each(member);
    } catch (error) {
      throw concerning(yield* op.hold!.blame(op.io.steady, error), text);
    }
  });
}

/** Puts what the members have staged on disk, and these directories, each once. */
function* syncAll(
  home: Change,
  members: Members,
  directories: Map<string, string> = new Map(),
): Steps {
  for (const [path, text] of directories) members.unsynced.about(text).addDirectory(path);
  try {
    yield* members.unsynced.sync(home.io);
  } catch (error) {
    throw yield* members.blame(error);
  }
}

const directoriesOf = (parts: Part[]): Map<string, string> =>
  new Map(parts.map(({ op, text }) => [op.target.directory, text]));

function* sealRecord({ op, record, change, read, appended, removed, format }: Part): Steps {
  yield* read ? op.restat() : op.refresh();
  if (typeof change === "object") yield* change.reseal(op.metadata);
  yield* checkRemovable(op, op.target.path);
  if (removed) yield* checkSidecarsRemovable(op);
  record.plan.before = yield* stampOf(op);
  yield* record.prepare();
  if (typeof change === "object") {
    yield* planKeeping(record, change.path, { append: appended, format });
    yield* change.moveTo(record.part("new"));
  }
  yield* record.seal(op.finalLike);
}

function* prepare(home: Change, members: Members, journal: Journal, parts: Part[]): Steps {
  const volumes = new Map<string, Volume>();
  const files: JournalEntry[] = [];
  for (const { op: { target: { path, directory } } } of parts) {
    if (!volumes.has(directory)) volumes.set(directory, yield* volumeOf(home.io, directory));
    files.push({ path, volume: volumes.get(directory)! });
  }
  yield* forEach(home, parts, sealRecord);
  const temp = yield* home.smallFile(journal.format(files), { mode: 0o600 }, members.unsynced);
  yield* syncAll(home, members);
  yield* temp.moveTo(journal.file("prepared"));
  // A record cannot be settled without its journal.
  yield* journal.sync();
  yield* forEach(home, parts, ({ record }) => record.show());
  yield* syncAll(home, members, directoriesOf(parts));
}

/** Each stage is on disk for all the files before the next begins. */
function* carryOut(home: Change, members: Members, journal: Journal, parts: Part[]): Steps {
  yield* journal.sync();
  // The renames come back to back, so that readers see a mix for as short a time as can be.
  yield* forEach(home, parts, ({ record }) => apply(record));
  yield* syncAll(home, members, directoriesOf(parts));
  const keeping: (Part & { upkeep: Upkeep })[] = [];
  yield* forEach(home, parts, function* (part) {
    const upkeep = yield* beginUpkeep(part.record);
    if (upkeep) keeping.push({ ...part, upkeep });
  });
  yield* syncAll(home, members);
  yield* forEach(home, keeping, ({ record, upkeep }) => finishUpkeep(record, upkeep));
  yield* syncAll(home, members, directoriesOf(keeping));
  yield* journal.advance("committed", "finished");
  yield* journal.sync();
  const changed = new Map<string, string>();
  yield* forEach(home, parts, function* ({ record, text }) {
    for (const directory of yield* record.retire()) changed.set(directory, text);
  });
  yield* syncAll(home, members, changed);
  yield* forEach(home, parts, ({ record }) => record.deleteParts());
  yield* journal.remove("finished");
}

function* checkReads(home: Change, members: Members): Steps {
  yield* forEach(home, members.all, function* (member) {
    const { op } = member;
    yield* op.hold!.check(op.io);

    if (!(yield* isAsRead(member))) throw changedMeanwhile();
  });
  for (const [path, text] of members.absent) {
    if (!(yield* lookAt(home.io, path))) continue;
    throw concerning(
      new Failure("ESTALE", "another program created it meanwhile; try again"),
      text,
    );
  }
}

/** The upkeep of one file's backups and checksums would undo what is written to those names. */
function checkSidecars({ io }: Change, changed: Member[]): void {
  const keepers = new Set(
    changed.filter(({ op: { settings }, removed }) =>
      removed || settings.backups > 0 || settings.checksum
    )
      .map(({ op }) => pathKey(io.fs, op.target.path)),
  );
  for (const { op, change, text } of changed) {
    const owners = change === "remove" ? [] : ownersOf(pathKey(io.fs, op.target.path));
    if (!owners.some((path) => keepers.has(path))) continue;
    const reason = "it has the name of a backup or checksum that the transaction also changes or " +
      "removes; choose another name";
    throw concerning(new Failure("EINVAL", reason), text);
  }
}

/** The journal goes only after every record has, since a record cannot be settled without it. */
function* withdraw(journal: Journal, parts: Part[]): Steps {
  yield* journal.advance("prepared", "aborted");
  let all = true;
  for (const { record } of parts) all = (yield* quietly(record.remove())) && all;
  if (all) yield* journal.remove("aborted");
}

/** A rename that reports a failure may have happened all the same, so the journal is asked. */
function* decideToCommit(journal: Journal): Steps {
  let failure = lockLost();
  try {
    if (yield* journal.advance("prepared", "committed")) return;
  } catch (error) {
    if (!failed(error)) throw error;
    failure = error;
  }
  try {
    if ((yield* journal.decide()) === "committed") return;
  } catch (error) {
    if (!failed(error)) throw error;
    failure = failure.afterCommit("it may have committed, which recoverTransactions() finds out");
  }
  throw failure;
}

export function* commitAll(home: Change, members: Members): Steps {
  const { io, target } = home;
  const changed = members.all.filter(({ change }) => change);
  checkSidecars(home, changed);
  if (changed.length === 0) return yield* checkReads(home, members);
  const path = io.paths.child(target.directory, `intact-${uniqueStamp(io)}`);
  const journal = new Journal(io.steady, path);
  const parts = changed.map((member, entry): Part => {
    const action = member.change === "remove" ? "remove" : "rename";
    const fresh = (member.removed && action === "rename") || undefined;
    return {
      ...member,
      record: new CommitRecord(member.op, { action, fresh, journal: path, entry }),
    };
  });
  const stopListening = (): void =>
    [home, ...parts.map(({ op }) => op)].forEach((op) => op.stopListening());
  try {
    yield* prepare(home, members, journal, parts);
    yield* checkReads(home, members);
    io.throwIfAborted();
    yield* decideToCommit(journal);
  } catch (error) {
    stopListening();
    if (!failed(error) || !error.committed) yield* quietly(withdraw(journal, parts));
    throw error;
  }
  stopListening();
  try {
    yield* carryOut(home, members, journal, parts);
  } catch (error) {
    if (!failed(error)) throw error;
    throw error.afterCommit("it has committed, and recoverTransactions() finishes it");
  }
}
