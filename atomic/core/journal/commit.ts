// Commits a transaction. Each file gets a record that holds its new content and names the journal,
// and then one rename of the journal decides for all of them.

import type { Steps } from "../../../runtime/drivers.ts";
import { concerning, failed, Failure } from "../../../runtime/failure.ts";
import { concurrently } from "../concurrently.ts";
import { lockLost } from "../lock/hold.ts";
import { pathKey, scratchPath, uniqueStamp } from "../names.ts";
import { apply, stampOf } from "../pending/journaled.ts";
import { keepSidecars } from "../pending/keep.ts";
import { planKeeping } from "../pending/previous.ts";
import { Pending } from "../pending/record.ts";
import { quietly } from "../scratch.ts";
import { ownersOf } from "../sidecars.ts";
import type { Site } from "../site.ts";
import { type Entry, Journal } from "./journal.ts";
import type { Member, Members } from "./members.ts";
import { type Volume, volumeOf } from "./volumes.ts";

interface Part extends Member {
  pending: Pending;
}

function forEach<M extends Member>(home: Site, members: M[], each: (member: M) => Steps): Steps {
  return concurrently(home.io, members, function* (member) {
    const { site, text } = member;
    try {
      yield* each(member);
    } catch (error) {
      throw concerning(yield* site.hold!.blame(site.io.steady, error), text);
    }
  });
}

/** What would keep the rename from ever working must show before the commit. */
function* checkRenameable({ io, target, old, hold }: Site): Steps {
  if (!old || io.fs.windows) return;
  const probe = scratchPath(io, hold!.directory);
  const linked = yield* io.attempt("link", target.path, probe);
  if (!failed(linked)) yield* io.attempt("unlink", probe);
  if (failed(linked, "EXDEV")) {
    throw new Failure("EBUSY", "it is a mount point, which a transaction cannot replace");
  }
  const directory = yield* io.call("stat", target.directory);
  if (!directory || (directory.mode & 0o1000) === 0) return;
  const user = (yield* io.call("lstat", hold!.directory))?.uid ?? 0;
  if (![0, old.uid, directory.uid].includes(user)) throw new Failure("EPERM");
}

function* record({ site, pending, change, read, appended }: Part): Steps {
  if (!read) yield* site.refresh();
  yield* checkRenameable(site);
  pending.plan.before = yield* stampOf(site);
  yield* pending.prepare();
  if (typeof change === "object") {
    yield* planKeeping(pending, change, { append: appended });
    yield* change.moveTo(pending.part("new"));
  }
  yield* pending.publish(site.finalLike);
}

function* prepare(home: Site, journal: Journal, parts: Part[]): Steps {
  const volumes = new Map<string, Volume>();
  const files: Entry[] = [];
  for (const { site: { target: { path, directory } } } of parts) {
    if (!volumes.has(directory)) volumes.set(directory, yield* volumeOf(home.io, directory));
    files.push({ path, volume: volumes.get(directory)! });
  }
  const stage = yield* home.stageBytes(journal.format(files), { mode: 0o600 }, true);
  yield* stage.moveTo(journal.file("prepared"));
  yield* journal.sync();
  yield* forEach(home, parts, record);
}

function* checkReads(home: Site, members: Members): Steps {
  yield* forEach(home, members.all, function* ({ site, read }) {
    yield* site.hold!.check(site.io);
    if (read) yield* site.checkUnchanged();
  });
  for (const [path, text] of members.absent) {
    if (!(yield* home.io.call("lstat", path))) continue;
    throw concerning(
      new Failure("ESTALE", "another program created it meanwhile; try again"),
      text,
    );
  }
}

/** The upkeep of one file's backups and checksums would undo what is written to those names. */
function checkSidecars({ io }: Site, changed: Member[]): void {
  const keepers = new Set(
    changed.filter(({ site: { settings }, removed }) =>
      removed || settings.backups > 0 || settings.checksum
    )
      .map(({ site }) => pathKey(io.fs, site.target.path)),
  );
  for (const { site, change, text } of changed) {
    const owners = change === "remove" ? [] : ownersOf(pathKey(io.fs, site.target.path));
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
  for (const { pending } of parts) all = (yield* quietly(pending.remove())) && all;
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

export function* commitAll(home: Site, members: Members): Steps {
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
      pending: new Pending(member.site, { action, fresh, journal: path, entry }),
    };
  });
  const stopListening = (): void =>
    [home, ...parts.map(({ site }) => site)].forEach((site) => site.stopListening());
  try {
    yield* prepare(home, journal, parts);
    yield* checkReads(home, members);
    io.signal?.throwIfAborted();
    yield* decideToCommit(journal);
  } catch (error) {
    stopListening();
    if (!failed(error) || !error.committed) yield* quietly(withdraw(journal, parts));
    throw error;
  }
  stopListening();
  try {
    yield* journal.sync();
    // The renames come back to back, so that readers see a mix for as short a time as can be.
    yield* forEach(home, parts, ({ pending }) => apply(pending));
    yield* forEach(home, parts, function* ({ pending }) {
      yield* pending.sync();
      yield* keepSidecars(pending);
    });
    yield* journal.advance("committed", "finished");
    yield* journal.sync();
    yield* forEach(home, parts, ({ pending }) => pending.remove());
    yield* journal.remove("finished");
  } catch (error) {
    if (!failed(error)) throw error;
    throw error.afterCommit("it has committed, and recoverTransactions() finishes it");
  }
}
