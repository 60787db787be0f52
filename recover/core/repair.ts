// Recovery itself. The site has already settled any record of ours; this deals with damage and
// with other programs' leftovers. Nothing is deleted: what is not wanted gets a new name.

import { install } from "../../atomic/core/commit.ts";
import { durably } from "../../atomic/core/directories.ts";
import { syncFile } from "../../atomic/core/files.ts";
import { judge, type Verdict } from "../../atomic/core/judge.ts";
import { asidePath } from "../../atomic/core/sidecars.ts";
import type { Site } from "../../atomic/core/site.ts";
import type { Stage } from "../../atomic/core/stage.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../runtime/failure.ts";
import type { Io } from "../../runtime/io.ts";
import type { Recovery } from "../recover.ts";
import { choose } from "./choose.ts";
import { stripInto } from "./strip.ts";
import { acceptedDigests, type Rules, Survey, type Version } from "./survey.ts";

const MOST_TRIES = 3;

function* installCopy(site: Site, stage: Stage, recovery: Recovery): Steps<Recovery> {
  return { ...recovery, quarantined: yield* install(site, stage, { damaged: true }) };
}

/** By a copy, so that the version stays, and stays as it is whatever happens to the file. */
function* restore(site: Site, survey: Survey, { path, stat, role }: Version): Steps<Recovery> {
  site.model = site.old ?? stat;
  const stage = site.scratch();
  yield* stage.copy(path, site.metadata);
  yield* stage.seal(site.metadata, true);
  if ((yield* survey.judge({ path: stage.path, role })).state !== "ok") {
    throw new Failure("EIO", "its good copy did not read the same twice; check the disk");
  }
  const action = role === "new" ? "finished" : "restored";
  return yield* installCopy(site, stage, { action, from: path });
}

function* strip(site: Site, rules: Rules, { scan }: Verdict): Steps<Recovery | undefined> {
  const { io, target } = site;
  // With a piece missing from its middle, JSON can still parse, and say something else.
  if (rules.format && (scan.runs > 1 || !scan.trailing)) return undefined;
  const stage = site.scratch();
  yield* stage.create(site.metadata);
  yield* stripInto(io, target.path, scan, stage);
  yield* stage.seal(site.metadata, true);
  const expected = rules.checksum ? yield* acceptedDigests(io, target.path, undefined) : undefined;
  if ((yield* judge(io, stage.path, rules, expected)).state !== "ok") return undefined;
  return yield* installCopy(site, stage, { action: "stripped" });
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
  site: Site,
  survey: Survey,
  leftovers: Version[],
): Steps<string | undefined> {
  const { io, target } = site;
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
      yield* site.hold!.check(io);
      yield* durably(io, [target.directory], () => io.call("rename", leftover.path, to));
    }
  }
  for (const path of twins) yield* durably(io, [target.directory], () => site.discard(path));
  return aside;
}

function* mend(site: Site, rules: Rules): Steps<Recovery> {
  const { io, target, settlement } = site;
  const survey = new Survey(io, target, rules);
  const isLink = target.stat?.kind === "symbolic link";
  const verdict = isLink ? undefined : yield* survey.judgeTarget();
  if (isLink || (verdict?.state === "ok" && !rules.scheme)) {
    return { action: settlement?.finished ? "finished" : "none" };
  }
  if (survey.checksumDamaged) throw new Failure("ECORRUPT", verdict!.why);
  const versions = yield* survey.versions(yield* io.call("lstat", site.hold!.directory));
  const choice = yield* choose(survey, verdict, versions);
  let recovery: Recovery | undefined;
  if (choice === "keep") recovery = { action: settlement?.finished ? "finished" : "none" };
  else if (choice) recovery = yield* restore(site, survey, choice);
  else if (verdict?.state === "nul-bytes") recovery = yield* strip(site, rules, verdict);
  if (!recovery) throw yield* noGoodCopy(io, survey, verdict, versions);
  try {
    const aside = yield* clearLeftovers(
      site,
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
function* mendAsItIsNow(site: Site, rules: Rules): Steps<Recovery> {
  for (let tries = 1;; tries++) {
    try {
      return yield* mend(site, rules);
    } catch (error) {
      if (!failed(error, "ESTALE") || error.committed || tries === MOST_TRIES) throw error;
      yield* site.refresh();
    }
  }
}

export function* repair(site: Site, rules: Rules): Steps<Recovery> {
  const { show } = site.io.paths;
  const { action, from, quarantined = site.settlement?.aside } = yield* mendAsItIsNow(site, rules);
  return {
    action,
    ...from && { from: show(from) },
    ...quarantined && { quarantined: show(quarantined) },
  };
}
