// One file's part in a transaction, whose journal says whether it is to happen.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { syncFile } from "../files.ts";
import { Journal } from "../journal/journal.ts";
import { moveAway, renameOver } from "../place.ts";
import { digestOf, sameContent } from "../sha256.ts";
import type { Site } from "../site.ts";
import { keepSidecars } from "./keep.ts";
import type { Stamp } from "./plan.ts";
import type { Pending } from "./record.ts";
import type { Settlement } from "./settle.ts";

/** Synced first, or a power cut could make the file look like somebody's newer write. */
export function* stampOf({ io, target: { path, stat }, old }: Site): Steps<Stamp | undefined> {
  if (old) yield* syncFile(io, path);
  return stat && { digest: old ? yield* digestOf(io, path) : "", mtime: stat.mtime };
}

function* isAsBefore({ site, plan: { before } }: Pending): Steps<boolean> {
  const { io, target: { path, stat }, old } = site;
  if (!stat || !before) return !stat && !before;
  // Deno reports whole milliseconds, and Node fractions.
  if (Math.abs(stat.mtime - before.mtime) > 1) return false;
  return before.digest === (old ? yield* digestOf(io, path) : "");
}

/** Makes the change itself. The directory is not synced yet. */
export function* apply(pending: Pending): Steps {
  const { site, plan } = pending;
  const { io, target } = site;
  if (plan.action === "remove") return target.stat && (yield* site.discard(target.path));
  const moveTo = (path: string): Steps => io.call("rename", pending.part("new"), path);
  try {
    yield* renameOver(site, { moveTo });
  } catch (error) {
    // This file system cannot rename over a file, and it is too late to refuse.
    if (!failed(error, "EEXIST")) throw error;
    if (yield* pending.has("old")) yield* site.discard(pending.part("old"));
    yield* moveAway(site, pending.part("old"));
    yield* pending.sync(pending.directory);
    yield* moveTo(target.path);
  }
}

/** What another program has written since the crash stays, and the transaction's is kept aside. */
function* rollForward(pending: Pending): Steps<Settlement> {
  const { site: { io, target }, plan } = pending;
  const removes = plan.action === "remove";
  if (removes ? !target.stat : !(yield* pending.has("new"))) return { finished: true };
  if ((yield* isAsBefore(pending)) || (!target.stat && (yield* pending.has("old")))) {
    yield* apply(pending);
    return { finished: true };
  }
  if (removes) return { finished: false };
  if (yield* sameContent(io, pending.part("new"), target.path)) return { finished: true };
  return { finished: false, aside: yield* pending.keepAside("new") };
}

export function* settleByJournal(pending: Pending): Steps<Settlement> {
  const { site: { io }, plan } = pending;
  const journal = new Journal(io, plan.journal!);
  const state = yield* journal.decide();
  if (!state) {
    const record = quote(io.paths.show(io.paths.parent(pending.directory)));
    throw new Failure(
      "ENOENT",
      `its transaction's journal ${journal.shown("committed")} is missing; mount its volume, or ` +
        `give this file's change up by removing ${record}`,
    );
  }
  let settlement: Settlement = { finished: state === "finished" };
  if (state === "committed") {
    settlement = yield* rollForward(pending);
    yield* pending.sync();
    // Backups may be all that is left of what another program has written over.
    if (!settlement.finished) plan.fresh = false;
    yield* keepSidecars(pending);
    // Without this, a recovery could not tell this file from one on a volume that is missing.
    const made = yield* io.attempt("mkdir", journal.receipt(plan.entry!), 0o700);
    if (failed(made) && made.code !== "EEXIST") throw made;
    yield* journal.sync();
  }
  yield* pending.remove();
  return settlement;
}
