// Stages a copy of a file, checks it against its source, and commits it.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { asCopied, describe, type Described } from "../disk/access.ts";
import { aclOf, modeWithout } from "../disk/attributes.ts";
import { sameVersion } from "../disk/resolve.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import type { Change } from "./change.ts";
import { install, sealAndValidate } from "./commit.ts";

/** A regular file, and how it was before the copy began. */
export interface Original {
  path: string;
  stat: Stat;
}

export function sourceChanged(): Failure {
  return new Failure(
    "ECORRUPT",
    "the source changed during the copy; try again when it is at rest",
  );
}

export function* verifyCopy(io: Io, { path, stat }: Original, copy: string): Steps {
  const same = (yield* digestOf(io, copy)) === (yield* digestOf(io, path));
  if (!sameVersion(stat, yield* io.call("lstat", path))) throw sourceChanged();
  if (same) return;
  throw new Failure("ECORRUPT", "the copy differs from the source; try again, and check the disks");
}

export interface StagedCopy {
  temp: TempFile;
  /** The source's, with no more access than the version that was copied may have had. */
  stat: Described;
}

export function* stageCopy(op: Change, original: Original, verify: boolean): Steps<StagedCopy> {
  const { io, settings } = op;
  op.checkReplaceable();
  const seen = op.model = yield* describe(
    io,
    original.path,
    original.stat,
    settings.attributes,
    true,
  );
  const temp = yield* op.tempFileForContent();
  yield* temp.copy(original.path, op.metadata, Boolean(settings.onProgress ?? io.signal));
  const stat = op.model = yield* asCopied(io, original.path, seen);
  if (verify) yield* verifyCopy(io, original, temp.path);
  return { temp, stat };
}

/**
 * As with `cp`, a copy has the destination's attributes, so the source's ACL is not there to limit
 * its mode. The mask stays only as the mask of another ACL, and never wider than that was.
 */
function* modeOfCopy({ io, old, settings }: Change, { temp, stat }: StagedCopy): Steps<number> {
  const narrow = modeWithout(stat.attributes, stat.mode);
  if (narrow === stat.mode) return narrow;
  const staged = old ? undefined : yield* io.call("lstat", temp.path);
  const there = old ?? (staged && (yield* describe(io, temp.path, staged, settings.attributes)));
  return aclOf(there?.attributes) ? narrow | (stat.mode & (old ?? stat).mode & 0o070) : narrow;
}

/** `whole` also keeps the source's owner, times and attributes, as a move does. */
export function* commitCopy(op: Change, { temp, stat }: StagedCopy, whole: boolean): Steps {
  const { io, settings } = op;
  yield* op.refresh();
  if (!whole) {
    // Node's copy has the source's owner and time, and Deno's does not. The enclosure shows ours.
    const ours = op.old ?? (yield* io.call("lstat", io.paths.parent(temp.path))) ?? stat;
    const { uid, gid } = settings.owner ?? ours;
    const foreign = (uid === stat.uid ? 0 : 0o4000) | (gid === stat.gid ? 0 : 0o2000);
    const mode = (yield* modeOfCopy(op, { temp, stat })) & ~foreign;
    op.model = {
      mode,
      chosen: true,
      uid,
      gid,
      attributes: op.old?.attributes,
      harmless: op.old?.harmless,
    };
  }
  op.settings = {
    ...settings,
    mtime: settings.mtime ?? (whole ? stat.mtime : io.fs.clock.now()),
    atime: whole ? stat.atime : undefined,
  };
  yield* sealAndValidate(op, temp);
  yield* install(op, temp, {});
}
