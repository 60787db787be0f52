// Gets a commit's record ready: judges the old version, and holds on to it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { expectedDigests, knownDigests } from "../checksums.ts";
import { syncFile } from "../files.ts";
import { type Criteria, judge } from "../judge.ts";
import { asCopied } from "../metadata.ts";
import { NO_LINKS } from "../place.ts";
import { digestOf } from "../sha256.ts";
import {
  backupChecksumsPath,
  backupPath,
  checkReadable,
  checksumPath,
  checkUsable,
  findBackups,
  newAsideSuffix,
} from "../sidecars.ts";
import type { Site } from "../site.ts";
import type { Stage } from "../stage.ts";
import type { Plan } from "./plan.ts";
import type { Pending } from "./record.ts";

/** What a commit knows about the content, beyond its options. */
export interface Context {
  /** The new content starts with the old. */
  append?: boolean;
  format?: Criteria["format"];
  /** The old content is known to be damaged. */
  damaged?: boolean;
}

/** Gives the target's present content a second name: by a hard link, else a clone, else a copy. */
export function* duplicate(site: Site, to: string, linkable: boolean, durable: boolean): Steps {
  const { io, target } = site;
  const old = site.old!;
  // Through a user's own hard link, what we keep could be changed later.
  if (linkable && old.nlink === 1) {
    const linked = yield* io.impatient.attempt("link", target.path, to);
    // Whoever wrote it may never have synced it.
    if (!failed(linked)) return durable ? yield* syncFile(io, to) : undefined;
    // Linux says ENOENT if a writer without the lock renames over the file during the link.
    if (!failed(linked, ...NO_LINKS, "EXDEV", "EACCES", "EBUSY", "ENOENT")) throw linked;
  }
  const stage = site.scratch();
  const metadata = { like: old, mtime: old.mtime };
  yield* stage.copy(target.path, metadata);
  yield* stage.seal({ ...metadata, like: yield* asCopied(io, target.path, old) }, durable);
  yield* stage.moveTo(to);
  yield* stage.dispose();
}

type Fate = "backup" | "aside" | "none";

function* fateOfOld(site: Site, stage: Stage, plan: Plan, context: Context): Steps<Fate> {
  const { io, target, settings: { backups, checksum, validate } } = site;
  if (!site.old) return "none";
  if (context.damaged) return "aside";
  if (backups === 0) return "none";
  const expected = checksum ? yield* expectedDigests(io, target.path) : undefined;
  const criteria: Criteria = { checksum, text: "likely", validate, format: context.format };
  const old = yield* judge(io, target.path, criteria, expected);
  if (old.state !== "ok") {
    const onlyNuls = old.state.match(/zero|nul/) && !validate && !expected && !context.format;
    if (!onlyNuls) return "aside";
    // The file itself goes on holding the damage, so one more copy with each append adds nothing.
    if (context.append) return old.scan.trailing || old.scan.zeroFilled ? "aside" : "none";
    // NULs are no damage in a file that is being given such NULs on purpose.
    const fresh = yield* judge(io, stage.path, { checksum: false, text: "likely" });
    const meant = fresh.state === old.state || (old.state === "nul-bytes" && fresh.scan.binary);
    if (!meant) return "aside";
  }
  if (old.digest && !plan.known?.includes(old.digest)) plan.known?.push(old.digest);
  return "backup";
}

/** Fills in the plan, and the part `previous`. What could fail after the commit fails here. */
export function* planKeeping(pending: Pending, stage: Stage, context: Context): Steps {
  const { site, plan } = pending;
  const { io, target, settings: { backups, checksum } } = site;
  for (let n = 1; n <= backups && (yield* checkUsable(io, backupPath(target.path, n)));) n++;
  if (backups > 0) plan.backups = backups;
  if (checksum) {
    yield* checkUsable(io, checksumPath(target.path));
    plan.digest = yield* digestOf(io, stage.path);
  }
  if (checksum && backups > 0) {
    yield* checkUsable(io, backupChecksumsPath(target.path));
    for (const { path } of yield* findBackups(io, target.path)) yield* checkReadable(io, path);
    plan.known = yield* knownDigests(io, target.path);
  }
  const fate = yield* fateOfOld(site, stage, plan, context);
  if (fate === "none") return;
  if (fate === "aside") plan.aside = newAsideSuffix(io);
  yield* duplicate(site, pending.part("previous"), plan.action !== "in-place", pending.durable);
}
