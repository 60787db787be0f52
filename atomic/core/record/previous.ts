// Gets a commit's record ready: judges the old version, and holds on to it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { asCopied, describe } from "../disk/access.ts";
import { mindsOpenFiles } from "../disk/quirks.ts";
import type { SyncSet } from "../disk/sync_set.ts";
import { NO_LINKS, tryLink } from "../disk/rename.ts";
import { digestOf } from "../disk/sha256.ts";
import { expectedDigests, knownDigests } from "../versions/checksums.ts";
import { checkHealth, type Criteria } from "../versions/health.ts";
import {
  backupChecksumsPath,
  backupPath,
  checkReadable,
  checksumPath,
  checkUsable,
  findBackups,
  newAsideSuffix,
} from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";
import type { Plan } from "./plan.ts";
import type { CommitRecord } from "./record.ts";
import { checkRemovable } from "./removable.ts";
import { stageChecksum } from "./backups.ts";
import { syncFile } from "../disk/sync_file.ts";

/** What a commit knows about the content, beyond its options. */
export interface ContentFacts {
  /** The new content starts with the old. */
  append?: boolean;
  format?: Criteria["format"];
  /** The old content is known to be damaged. */
  damaged?: boolean;
}

/** Gives the target's present content a second name: by a hard link, else a clone, else a copy. */
export function* duplicate(
  op: Operation,
  to: string,
  linkable: boolean,
  sync: SyncSet | boolean,
): Steps {
  const { io, target } = op;
  const old = op.old!;
  // Through a user's own hard link, what we keep could be changed later. And SMB refuses to open a
  // file under a second name while it has lately had it open under the first.
  if (linkable && old.nlink === 1 && !(yield* mindsOpenFiles(io, target.directory, old))) {
    const linked = yield* tryLink(io, target.path, to);
    // Whoever wrote it may never have synced it.
    if (!failed(linked)) {
      if (sync) {
        yield* sync === true ? syncFile(io, to) : sync.addFile(io, to, old, target.directory);
      }
      return;
    }
    // Linux says ENOENT if a writer without the lock renames over the file during the link.
    if (!failed(linked, ...NO_LINKS, "EXDEV", "EACCES", "EBUSY", "ENOENT")) throw linked;
  }
  const temp = op.newTempFile();
  const metadata = { like: old, mtime: old.mtime, attributes: op.settings.attributes };
  yield* temp.copy(target.path, metadata);
  yield* temp.seal({ ...metadata, like: yield* asCopied(io, target.path, old) }, sync);
  yield* temp.moveTo(to);
  yield* temp.dispose();
}

type Fate = "backup" | "aside" | "none";

function* fateOfOld(op: Operation, fresh: string, plan: Plan, facts: ContentFacts): Steps<Fate> {
  const { io, target, settings: { backups, checksum, validate } } = op;
  if (!op.old) return "none";
  if (facts.damaged) return "aside";
  if (backups === 0) return "none";
  const expected = checksum ? yield* expectedDigests(io, target.path) : undefined;
  const criteria: Criteria = { checksum, text: "likely", validate, format: facts.format };
  const old = yield* checkHealth(io, target.path, criteria, expected);
  if (old.state !== "ok") {
    const onlyNuls = old.state.match(/zero|nul/) && !validate && !expected && !facts.format;
    if (!onlyNuls) return "aside";
    // The file itself goes on holding the damage, so one more copy with each append adds nothing.
    if (facts.append) return old.scan.trailing || old.scan.zeroFilled ? "aside" : "none";
    // NULs are no damage in a file that is being given such NULs on purpose.
    const next = yield* checkHealth(io, fresh, { checksum: false, text: "likely" });
    const meant = next.state === old.state || (old.state === "nul-bytes" && next.scan.binary);
    if (!meant) return "aside";
  }
  if (old.digest && !plan.known?.includes(old.digest)) plan.known?.push(old.digest);
  return "backup";
}

/** Returns whether something has the name. */
function* checkWritable(op: Operation, path: string): Steps<boolean> {
  if (!(yield* checkUsable(op.io, path))) return false;
  yield* checkRemovable(op, path);
  return true;
}

/**
 * Fills in the plan, and the part `previous`. `fresh` is where the new content is. What could fail
 * after the commit fails here.
 */
export function* planKeeping(record: CommitRecord, fresh: string, facts: ContentFacts): Steps {
  const { op, plan } = record;
  const { io, target, settings: { backups, checksum } } = op;
  for (let n = 1; n <= backups && (yield* checkWritable(op, backupPath(target.path, n)));) n++;
  if (backups > 0) plan.backups = backups;
  if (checksum) {
    yield* checkWritable(op, checksumPath(target.path));
    plan.digest = yield* digestOf(io, fresh);
    const stat = yield* io.call("lstat", fresh);
    const file = stat && (yield* describe(io, fresh, stat, op.settings.attributes));
    record.stagedChecksum = file && (yield* stageChecksum(record, file));
  }
  if (checksum && backups > 0) {
    yield* checkWritable(op, backupChecksumsPath(target.path));
    for (const { path } of yield* findBackups(io, target.path)) yield* checkReadable(io, path);
    plan.known = yield* knownDigests(io, target.path);
  }
  const fate = yield* fateOfOld(op, fresh, plan, facts);
  if (fate === "none") return;
  if (fate === "aside") plan.aside = newAsideSuffix(io);
  yield* duplicate(op, record.part("previous"), plan.action !== "in-place", record.partsSync);
}

/** Publishes the record, unless the reason for the commit has gone meanwhile. */
export function* publishChecked(record: CommitRecord, { damaged }: ContentFacts): Steps {
  const { op } = record;
  yield* record.publish(op.finalLike);
  // From now on even writers without `lock` wait, but one may just have mended the file.
  if (damaged) yield* op.checkUnchanged();
  op.io.throwIfAborted();
}
