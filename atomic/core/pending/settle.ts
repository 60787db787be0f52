// Finishes or undoes the commit that a record describes. Every call that changes a file does this
// first, so nothing is ever built on half a commit, and no record outlives a later write.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { companionPath } from "../names.ts";
import { digestOf, sameContent } from "../sha256.ts";
import { asidePath } from "../sidecars.ts";
import type { Site } from "../site.ts";
import { barrier, overwrite, withTargetOpen } from "./in_place.ts";
import { settleByJournal } from "./journaled.ts";
import { keepSidecars } from "./keep.ts";
import { duplicate } from "./previous.ts";
import { peek, Pending, type Sighting } from "./record.ts";

export interface Settlement {
  /** Whether the interrupted change took effect. */
  finished: boolean;
  /** Where something that might be a last copy was kept. */
  aside?: string | undefined;
}

function* settleSwap(pending: Pending): Steps<Settlement> {
  const { io, target } = pending.site;
  const [fresh, old] = [yield* pending.has("new"), yield* pending.has("old")];
  if (!target.stat && (fresh || old)) {
    yield* io.call("rename", pending.part(fresh ? "new" : "old"), target.path);
    return { finished: fresh };
  }
  if (!fresh) return { finished: old };
  if (yield* sameContent(io, pending.part("new"), target.path)) return { finished: true };
  if (!old || (yield* sameContent(io, pending.part("old"), target.path))) {
    return { finished: false };
  }
  // Another program found no file and made one, perhaps of its defaults.
  return { finished: false, aside: yield* pending.keepAside("new") };
}

function* settleInPlace(pending: Pending): Steps<Settlement> {
  const { site, plan } = pending;
  const { io, target } = site;
  if (!(yield* pending.has("redo"))) return { finished: true };
  if (!site.old) {
    if (target.stat) return { finished: false, aside: yield* pending.keepAside("redo") };
    yield* io.call("rename", pending.part("redo"), target.path);
    return { finished: true };
  }
  const digest = yield* digestOf(io, target.path);
  let aside: string | undefined;
  // Most likely it is torn, but it may be what someone has written by hand since.
  if (digest !== plan.before?.digest && digest !== (yield* digestOf(io, pending.part("redo")))) {
    yield* duplicate(site, aside = asidePath(io, target.path), false, true);
    yield* pending.sync();
  }
  yield* barrier(pending);
  yield* withTargetOpen(site, (file) => overwrite(pending, file));
  return { finished: true, aside };
}

function* settleAction(pending: Pending): Steps<Settlement> {
  const { site: { io, target }, plan } = pending;
  if (plan.action === "swap") return yield* settleSwap(pending);
  if (plan.action === "in-place") return yield* settleInPlace(pending);
  if (plan.action === "remove") return { finished: !target.stat };
  // A rename happened or it did not.
  if (!pending.site.old) return { finished: false };
  if (plan.digest) return { finished: plan.digest === (yield* digestOf(io, target.path)) };
  return { finished: !(yield* sameContent(io, pending.part("previous"), target.path)) };
}

/** Without its plan a record says nothing, but its parts may be all that is left of the file. */
function* salvage(pending: Pending): Steps<Settlement> {
  let aside: string | undefined;
  for (const part of ["previous", "old", "new", "redo"] as const) {
    if (yield* pending.has(part)) aside = yield* pending.keepAside(part);
  }
  return { finished: false, aside };
}

/** Takes the record over. Looking at the lock after the record shows that it is no later holder's. */
function* claim(site: Site): Steps<{ pending: Pending; seen: Sighting } | undefined> {
  const { io, target } = site;
  const hold = site.hold!;
  for (;;) {
    const owner = target.stat ?? (yield* io.call("lstat", hold.directory));
    const seen = yield* peek(io, target.path, owner);
    yield* hold.check(io);
    if (!seen) return undefined;
    const pending = new Pending(site, seen.plan ?? { action: "rename" }, true);
    const moved = yield* io.attempt("rename", seen.directory, pending.directory);
    if (!failed(moved)) return { pending, seen };
    if (moved.code !== "ENOENT") throw moved;
  }
}

/** Call this under the lock. Returns `undefined` if there was nothing to settle. */
export function* settle(site: Site): Steps<Settlement | undefined> {
  const { io, target } = site;
  const claimed = yield* claim(site);
  if (!claimed) {
    // An empty one is left by a crash just before its removal. Anything else makes this fail.
    yield* io.impatient.attempt("rmdir", companionPath(io, target.path, "pending"));
    return undefined;
  }
  const { pending, seen } = claimed;
  try {
    // A killed writer's last steps may be in the cache only.
    yield* pending.sync(pending.directory, io.paths.parent(pending.directory));
    yield* site.look();
    if (pending.plan.journal) return yield* settleByJournal(pending);
    const torn = !seen.plan && !(seen.spent && target.stat);
    const settlement = torn ? yield* salvage(pending) : yield* settleAction(pending);
    yield* pending.sync();
    const aside = yield* keepSidecars(pending);
    yield* pending.remove();
    return { finished: settlement.finished, aside: settlement.aside ?? aside };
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
