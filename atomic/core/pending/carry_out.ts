// A commit of several steps, from start to end. settle.ts finishes one that a crash cut short.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { applyMetadata } from "../metadata.ts";
import { moveAway, place } from "../place.ts";
import { quietly } from "../scratch.ts";
import { digestOf } from "../sha256.ts";
import type { Site } from "../site.ts";
import type { Stage } from "../stage.ts";
import { barrier, extend, overwrite, withTargetOpen } from "./in_place.ts";
import { keepSidecars } from "./keep.ts";
import { type Context, planKeeping } from "./previous.ts";
import { Pending } from "./record.ts";

const UNFINISHED = "the change is recorded, and the next write or recover() finishes it";

const unfinished = (error: unknown): unknown =>
  failed(error) ? error.afterCommit(UNFINISHED) : error;

/**
 * Runs `change`, then what follows a commit. If `change` fails and does not say `committed`, the
 * record is withdrawn. Returns where a damaged version went.
 */
export function* underRecord(pending: Pending, change: () => Steps): Steps<string | undefined> {
  try {
    yield* pending.prepare();
    yield* change();
  } catch (error) {
    if (!failed(error) || !error.committed) yield* quietly(pending.remove());
    throw error;
  }
  pending.site.stopListening();
  try {
    yield* pending.sync();
    const aside = yield* keepSidecars(pending);
    yield* pending.remove();
    return aside;
  } catch (error) {
    throw unfinished(error);
  }
}

function* publish(pending: Pending, { damaged }: Context): Steps {
  const { site } = pending;
  yield* pending.publish(site.finalLike);
  // From now on even writers without `lock` wait, but one may just have mended the file.
  if (damaged) yield* site.checkUnchanged();
  site.io.signal?.throwIfAborted();
}

function* swap(pending: Pending, stage: Stage, context: Context): Steps {
  const { target } = pending.site;
  yield* stage.moveTo(pending.part("new"));
  yield* publish(pending, context);
  pending.site.stopListening();
  const steady = pending.site.io;
  yield* moveAway(pending.site, pending.part("old"));
  try {
    yield* pending.sync(pending.directory);
    yield* steady.call("rename", pending.part("new"), target.path);
  } catch (error) {
    const back = yield* steady.attempt("rename", pending.part("old"), target.path);
    if (failed(back)) throw unfinished(error);
    // The old file's name must be on disk before the record, which also holds it, goes.
    if (!(yield* quietly(pending.sync()))) pending.leave();
    throw error;
  }
}

function* inPlace(pending: Pending, stage: Stage, context: Context): Steps {
  const { site, plan } = pending;
  const { mode, owner, mtime } = site.settings;
  const old = site.old!;
  plan.metadata = { mode, owner, mtime };
  plan.before = { digest: yield* digestOf(site.io, site.target.path), mtime: old.mtime };
  yield* stage.moveTo(pending.part("redo"));
  yield* withTargetOpen(site, function* (file) {
    const { size } = yield* site.io.call("fstat", file.head);
    if (context.damaged) yield* site.checkUnchanged();
    site.io.signal?.throwIfAborted();
    site.stopListening();
    const { io } = site;
    try {
      yield* pending.publish(site.finalLike);
      yield* barrier(pending);
      // New content must not show under the old mode.
      if (mode !== undefined || owner) {
        yield* applyMetadata(io, file.head, { mode, owner, like: old });
      }
      yield* extend(pending, file, size);
    } catch (error) {
      if (!pending.published) throw error;
      const undone = yield* quietly((function* () {
        yield* site.hold!.check(io);
        yield* io.call("truncate", file.head, size);
        yield* applyMetadata(io, file.head, { like: old });
        if (pending.durable) yield* io.call("sync", file.head);
        yield* pending.remove();
      })());
      throw undone ? error : unfinished(error);
    }
    try {
      yield* overwrite(pending, file, size);
    } catch (error) {
      throw unfinished(error);
    }
  });
}

/** Commits a sealed stage with a backup, a checksum or a fallback strategy. */
export function carryOut(site: Site, stage: Stage, context: Context): Steps<string | undefined> {
  const { strategy } = site.settings;
  // With no file to write into, a rename does. "swap" stays, since it also says how to treat backups.
  const action = strategy === "in-place" && !site.old ? "rename" : strategy;
  const pending = new Pending(site, { action });
  return underRecord(pending, function* () {
    yield* planKeeping(pending, stage, context);
    if (action === "in-place") return yield* inPlace(pending, stage, context);
    if (action === "swap" && site.target.stat) return yield* swap(pending, stage, context);
    yield* publish(pending, context);
    yield* place(site, stage);
  });
}
