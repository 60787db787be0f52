// Recovery itself. Opening the file has settled any record of ours; this deals with damage and
// with other programs' leftovers. Nothing is deleted: what is not wanted gets a new name.

import type { Change } from "../../atomic/core/change/change.ts";
import { install } from "../../atomic/core/change/commit.ts";
import { describe } from "../../atomic/core/disk/access.ts";
import { durably } from "../../atomic/core/disk/directories.ts";
import { syncFile } from "../../atomic/core/disk/sync_file.ts";
import { rename } from "../../atomic/core/disk/rename.ts";
import type { TempFile } from "../../atomic/core/disk/temp_file.ts";
import { checkHealth, type Verdict } from "../../atomic/core/versions/health.ts";
import { asidePath } from "../../atomic/core/versions/sidecars.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../runtime/failure.ts";
import type { Io } from "../../runtime/io.ts";
import type { Recovery } from "../options.ts";
import { choose } from "./choose.ts";
import { stripInto } from "./strip.ts";
import { acceptedDigests, type Rules, Survey, type Version } from "./survey.ts";

const MOST_TRIES = 3;

function* installCopy(op: Change, temp: TempFile, recovery: Recovery): Steps<Recovery> {
  return { ...recovery, quarantined: yield* install(op, temp, { damaged: true }) };
}

/** By a copy, so that the version stays, and stays as it is whatever happens to the file. */
function* restore(op: Change, survey: Survey, { path, stat, role }: Version): Steps<Recovery> {
  op.model = op.old ?? (yield* describe(op.io, path, stat, op.settings.attributes));
  const temp = op.newTempFile();
  yield* temp.copy(path, op.metadata);
  yield* temp.seal(op.metadata, true);
  if ((yield* survey.judge({ path: temp.path, role })).state !== "ok") {
    throw new Failure("EIO", "its good copy did not read the same twice; check the disk");
  }
  const action = role === "new" ? "finished" : "restored";
  return yield* installCopy(op, temp, { action, from: path });
}

function* strip(op: Change, rules: Rules, { scan }: Verdict): Steps<Recovery | undefined> {
  const { io, target } = op;
  // With a piece missing from its middle, JSON can still parse, and say something else.
  if (rules.format && (scan.runs > 1 || !scan.trailing)) return undefined;
  const temp = op.newTempFile();
  yield* temp.create(op.metadata);
  yield* stripInto(io, target.path, scan, temp);
  yield* temp.seal(op.metadata, true);
  const expected = rules.checksum ? yield* acceptedDigests(io, target.path, undefined) : undefined;
  if ((yield* checkHealth(io, temp.path, rules, expected)).state !== "ok") return undefined;
  return yield* installCopy(op, temp, { action: "stripped" });
}

export function* noGoodCopy(
  io: Io,
  survey: Survey,
  target: Verdict | undefined,
  versions: Version[],
): Steps<Failure> {
  const unproven = "it may be unfinished, and nothing vouches for it";
  const reasons = [target ? target.why || unproven : "it is missing"];
  for (const version of versions.slice(0, 4)) {
    const { why } = yield* survey.judge(version);
    reasons.push(`as for ${quote(io.paths.name(version.path))}, ${why || unproven}`);
  }
  const advice = reasons.some((reason) => reason.endsWith(unproven))
    ? "pass validate, or choose a copy by hand"
    : "there is no good copy, so nothing was changed";
  return new Failure("ECORRUPT", `${reasons.join("; ")}; ${advice}`);
}

/** One that is just like the file is dropped, and last, since it is what vouches for the file. */
function* clearLeftovers(
  op: Change,
  survey: Survey,
  leftovers: Version[],
): Steps<string | undefined> {
  const { io, target } = op;
  if (leftovers.length === 0) return undefined;
  // The file that stays must be on disk before its rivals go.
  if (yield* io.call("lstat", target.path)) yield* syncFile(io, target.path);
  yield* durably(io, [target.directory]);
  const twins: string[] = [];
  let aside: string | undefined;
  for (const leftover of leftovers) {
    if (yield* survey.isTwin(leftover)) twins.push(leftover.path);
    else {
      const to = aside = asidePath(io, leftover.path);
      yield* op.hold!.check(io);
      yield* durably(io, [target.directory], () => rename(io, leftover.path, to));
    }
  }
  for (const path of twins) yield* durably(io, [target.directory], () => op.discard(path));
  return aside;
}

function* mend(op: Change, rules: Rules): Steps<Recovery> {
  const { io, target, settlement } = op;
  const survey = new Survey(io, target, rules);
  const hasNoContent = target.stat !== undefined && !op.old;
  const verdict = hasNoContent ? undefined : yield* survey.judgeTarget();
  if (hasNoContent || (verdict?.state === "ok" && !rules.scheme)) {
    return { action: settlement?.finished ? "finished" : "none" };
  }
  if (survey.checksumDamaged) throw new Failure("ECORRUPT", verdict!.why);
  const versions = yield* survey.versions(yield* io.call("lstat", op.hold!.directory));
  const choice = yield* choose(survey, verdict, versions);
  let recovery: Recovery | undefined;
  if (choice === "keep") recovery = { action: settlement?.finished ? "finished" : "none" };
  else if (choice) recovery = yield* restore(op, survey, choice);
  else if (verdict?.state === "nul-bytes") recovery = yield* strip(op, rules, verdict);
  if (!recovery) throw yield* noGoodCopy(io, survey, verdict, versions);
  try {
    const aside = yield* clearLeftovers(
      op,
      survey,
      versions.filter(({ role }) => role !== "backup"),
    );
    return { ...recovery, quarantined: recovery.quarantined ?? aside };
  } catch (error) {
    if (!failed(error) || choice === "keep") throw error;
    throw error.afterCommit("the file is mended, but its leftovers are still there");
  }
}

/** A writer that takes no lock may replace the file meanwhile, which must then be judged anew. */
function* mendAsItIsNow(op: Change, rules: Rules): Steps<Recovery> {
  for (let tries = 1;; tries++) {
    try {
      return yield* mend(op, rules);
    } catch (error) {
      if (!failed(error, "ESTALE") || error.committed || tries === MOST_TRIES) throw error;
      yield* op.refresh();
    }
  }
}

export function* repair(op: Change, rules: Rules): Steps<Recovery> {
  const { show } = op.io.paths;
  const { action, from, quarantined = op.settlement?.aside } = yield* mendAsItIsNow(op, rules);
  return {
    action,
    ...from && { from: show(from) },
    ...quarantined && { quarantined: show(quarantined) },
  };
}
