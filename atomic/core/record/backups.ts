// The steps that follow a commit: backups, a damaged version kept aside, and checksum files.
// Each looks at what is there, so it can run again after a crash.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import { describe, type Described, sameAccess } from "../disk/access.ts";
import { aclOf, guardsOf, modeWithout } from "../disk/attributes.ts";
import { lookAt } from "../disk/look.ts";
import { applyMetadata } from "../disk/metadata.ts";
import { rename } from "../disk/rename.ts";
import { digestOf, sameContent } from "../disk/sha256.ts";
import { encodeUtf8 } from "../text/encodings.ts";
import { checksumLine } from "../versions/checksums.ts";
import {
  asidePath,
  backupChecksumsPath,
  backupPath,
  checksumPath,
  findBackups,
  findSidecars,
  type Sidecar,
  sidecarAt,
} from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";
import type { CommitRecord } from "./record.ts";
import type { TempFile } from "../disk/temp_file.ts";

/** Leaves a kept version no more readable than `file`. */
function* narrow({ io, settings }: Operation, { path, stat }: Sidecar, file: Described): Steps {
  const own = yield* describe(io, path, stat, settings.attributes === "drop" ? "drop" : "keep");
  const attributes = guardsOf(file.attributes);
  // If it is to lose its ACL, the mask must not become the rights of its group.
  const most = aclOf(own.attributes) && !aclOf(attributes)
    ? modeWithout(own.attributes, own.mode)
    : own.mode;
  const like = { ...file, mode: most & file.mode, attributes };
  const isRight = sameAccess({ ...own, attributes: guardsOf(own.attributes) }, like);
  if (isRight || (io.fs.windows && !attributes?.size)) return;
  try {
    yield* io.withOpen(path, "read", function* (handle) {
      yield* applyMetadata(io, handle, { like });
      yield* io.call("sync", handle);
    });
  } catch (error) {
    // It is another user's, or unreadable already.
    if (!failed(error, "EACCES", "ENOTSUP")) throw error;
  }
}

/** Clears a name where a rename cannot replace it. The record holds what is to go there. */
function* vacate({ op, plan }: CommitRecord, path: string): Steps {
  const { io } = op;
  const stat = yield* lookAt(io, path);
  if (!stat) return;
  // Windows will not rename over a read-only file.
  const stuck = io.fs.windows && (stat.mode & 0o222) === 0;
  if (plan.action === "swap" || stuck) yield* op.discard(path);
}

/** Shifts the backups up to the first gap, which is also where an interrupted shift stopped. */
function* rotate(record: CommitRecord, count: number): Steps {
  const { io, target, hold } = record.op;
  let gap = 1;
  while (gap < count && (yield* lookAt(io, backupPath(target.path, gap)))) gap++;
  yield* vacate(record, backupPath(target.path, gap));
  for (let n = gap; n > 1; n--) {
    yield* hold!.check(io);
    yield* rename(io, backupPath(target.path, n - 1), backupPath(target.path, n));
    yield* record.sync();
  }
  yield* rename(io, record.part("previous"), backupPath(target.path, 1));
}

function* keepPrevious(record: CommitRecord, file: Stat | undefined): Steps<string | undefined> {
  const { op: { io, target }, plan } = record;
  if (!(yield* record.has("previous"))) return undefined;
  const previous = record.part("previous");
  const aside = plan.aside && asidePath(io, target.path, plan.aside);
  if (record.inherited) {
    // The commit never happened, or this step did and only its first half reached the disk.
    if (yield* sameContent(io, previous, target.path)) return undefined;
    if (yield* sameContent(io, previous, aside || backupPath(target.path, 1))) return aside;
  }
  const kept = yield* sidecarAt(io, previous);
  if (kept && file) yield* narrow(record.op, kept, file);
  if (aside) yield* rename(io, previous, aside);
  else if (!(yield* record.unlessRefused(rotate(record, plan.backups ?? 1)))) {
    return yield* record.keepAside("previous");
  }
  return aside;
}

function stageSums(record: CommitRecord, text: string, file: Described): Steps<TempFile> {
  return record.op.smallFile(encodeUtf8(text), file, record.partsSync);
}

/** The checksum file for the plan's digest, beside a `file` like that. */
export function stageChecksum(record: CommitRecord, file: Described): Steps<TempFile> {
  const { op: { io, target }, plan } = record;
  return stageSums(record, checksumLine(plan.digest!, io.paths.name(target.path)), file);
}

function* listOf(record: CommitRecord, backups: Sidecar[], known: string[]): Steps<string> {
  const { io } = record.op;
  let text = "";
  for (const { path } of backups) {
    try {
      const digest = yield* digestOf(io, path);
      if (known.includes(digest)) text += checksumLine(digest, io.paths.name(path));
    } catch (error) {
      // Another user's. It goes unlisted, since a record that cannot be settled blocks every write.
      if (!failed(error, "EACCES") || !record.inherited) throw error;
    }
  }
  return text;
}

export interface Upkeep {
  /** Where a damaged version went, if one did. */
  aside?: string | undefined;
  /** The checksum files that are staged, by the names that they are to have. */
  sums: Map<string, TempFile>;
}

/** Does all but put the checksum files in place. Returns nothing if the plan asks for no upkeep. */
export function* beginUpkeep(record: CommitRecord): Steps<Upkeep | undefined> {
  const { op, plan } = record;
  const { io, target } = op;
  const stat = yield* lookAt(io, target.path);
  if (plan.fresh || (plan.action === "remove" && !stat)) {
    // Oldest first, so that an interruption leaves no gap behind which backups would be missed.
    const sidecars = yield* findSidecars(io, target.path);
    for (const { path } of sidecars.reverse()) yield* record.unlessRefused(op.discard(path));
    yield* record.sync();
  }
  if (!plan.backups && !plan.aside && !plan.digest) return undefined;
  const file = stat?.kind === "file"
    ? yield* describe(io, target.path, stat, op.settings.attributes)
    : undefined;
  const aside = yield* keepPrevious(record, file);
  const sums: Upkeep["sums"] = new Map();
  if (file && plan.backups) {
    const backups = yield* findBackups(io, target.path);
    for (const backup of backups) yield* narrow(op, backup, file);
    const text = plan.known && (yield* listOf(record, backups, plan.known));
    if (text) sums.set(backupChecksumsPath(target.path), yield* stageSums(record, text, file));
  }
  const { digest } = plan;
  if (file && digest && (!record.inherited || digest === (yield* digestOf(io, target.path)))) {
    sums.set(
      checksumPath(target.path),
      record.stagedChecksum ?? (yield* stageChecksum(record, file)),
    );
  }
  return { aside, sums };
}

/** The operation's `unsynced` must have been synced, and its directory must be afterwards. */
export function* finishUpkeep(record: CommitRecord, { sums }: Upkeep): Steps {
  for (const [path, temp] of sums) {
    yield* record.unlessRefused(vacate(record, path));
    yield* record.unlessRefused(temp.moveTo(path));
  }
}

/** Returns where a damaged version went, if one did. */
export function* keepSidecars(record: CommitRecord): Steps<string | undefined> {
  const upkeep = yield* beginUpkeep(record);
  if (!upkeep) return undefined;
  yield* record.op.unsynced.sync(record.op.io);
  yield* finishUpkeep(record, upkeep);
  yield* record.sync();
  return upkeep.aside;
}
