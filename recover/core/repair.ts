// Recovery itself. The site has already settled any record of ours; this deals with damage and
// with other programs' leftovers. Nothing is deleted: what is not wanted gets a new name.

import { install } from "../../atomic/core/commit.ts";
import { durably } from "../../atomic/core/directories.ts";
import { syncFile } from "../../atomic/core/files.ts";
import { judge, type Verdict } from "../../atomic/core/judge.ts";
import { duplicate } from "../../atomic/core/pending/previous.ts";
import { renameOver } from "../../atomic/core/place.ts";
import { asidePath } from "../../atomic/core/sidecars.ts";
import type { Site } from "../../atomic/core/site.ts";
import type { Stage } from "../../atomic/core/stage.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { Failure, quote } from "../../runtime/failure.ts";
import type { Recovery } from "../recover.ts";
import { choose } from "./choose.ts";
import { stripInto } from "./strip.ts";
import { acceptedDigests, type Rules, Survey, type Version } from "./survey.ts";

function* installCopy(site: Site, stage: Stage, recovery: Recovery): Steps<Recovery> {
  return { ...recovery, quarantined: yield* install(site, stage, { damaged: true }) };
}

/** By a copy, so that the backup stays, and stays as it is whatever happens to the file. */
function* restoreBackup(site: Site, survey: Survey, backup: Version): Steps<Recovery> {
  site.model = site.old ?? backup.stat;
  const stage = site.scratch();
  yield* stage.copy(backup.path, site.metadata);
  yield* stage.seal(site.metadata, true);
  if ((yield* survey.judge({ path: stage.path, role: "backup" })).state !== "ok") {
    throw new Failure("EIO", "its backup did not read the same twice; check the disk");
  }
  return yield* installCopy(site, stage, { action: "restored", from: backup.path });
}

/** By one rename, as the other program would, so that a crash leaves a state that its rules cover. */
function* promote(site: Site, version: Version): Steps<Recovery> {
  const { io, target } = site;
  const quarantined = site.old && asidePath(io, target.path);
  yield* syncFile(io, version.path);
  if (quarantined) {
    yield* durably(io, [target.directory], () => duplicate(site, quarantined, true, true));
  }
  yield* site.hold!.check(io);
  yield* durably(
    io,
    [target.directory],
    () => renameOver(site, { moveTo: (path) => io.call("rename", version.path, path) }),
  );
  const action = version.role === "new" ? "finished" : "restored";
  return { action, from: version.path, quarantined };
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

function* noGoodCopy(
  { io }: Site,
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

function* setLeftoversAside(site: Site, leftovers: Version[]): Steps<string | undefined> {
  const { io, target } = site;
  let aside: string | undefined;
  // The file that stays must be on disk before its rivals go.
  if (leftovers.length > 0 && (yield* io.call("lstat", target.path))) {
    yield* syncFile(io, target.path);
  }
  for (const { path } of leftovers) {
    const to = aside = asidePath(io, path);
    yield* durably(io, [target.directory]);
    yield* durably(io, [target.directory], () => io.call("rename", path, to));
  }
  return aside;
}

function* mend(site: Site, rules: Rules): Steps<Recovery> {
  const { io, target, settlement } = site;
  const survey = new Survey(io, target, rules);
  const verdict = yield* survey.judgeTarget();
  if (verdict?.state === "ok" && !rules.scheme) {
    return { action: settlement?.finished ? "finished" : "none" };
  }
  if (survey.checksumDamaged) throw new Failure("ECORRUPT", verdict!.why);
  const versions = yield* survey.versions(yield* io.call("lstat", site.hold!.directory));
  const choice = yield* choose(survey, verdict, versions);
  let recovery: Recovery | undefined;
  if (choice === "keep") recovery = { action: settlement?.finished ? "finished" : "none" };
  else if (choice?.role === "backup") recovery = yield* restoreBackup(site, survey, choice);
  else if (choice) recovery = yield* promote(site, choice);
  else if (verdict?.state === "nul-bytes") recovery = yield* strip(site, rules, verdict);
  if (!recovery) throw yield* noGoodCopy(site, survey, verdict, versions);
  const leftovers = versions.filter((each) => each.role !== "backup" && each !== choice);
  const aside = yield* setLeftoversAside(site, leftovers);
  return { ...recovery, quarantined: recovery.quarantined ?? aside };
}

export function* repair(site: Site, rules: Rules): Steps<Recovery> {
  const { show } = site.io.paths;
  const { action, from, quarantined = site.settlement?.aside } = yield* mend(site, rules);
  return {
    action,
    ...from && { from: show(from) },
    ...quarantined && { quarantined: show(quarantined) },
  };
}
