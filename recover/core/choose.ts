// Which version of a file is the one to have, by the rules of each scheme. It changes nothing.

import type { Verdict } from "../../atomic/core/versions/health.ts";
import type { Steps } from "../../runtime/drivers.ts";
import type { Survey, Version } from "./survey.ts";

export type Choice = "keep" | Version | undefined;

function* firstGood(
  survey: Survey,
  options: [Version | undefined, needsProof: boolean][],
): Steps<Choice> {
  for (const [version, needsProof] of options) {
    const verdict = version && (yield* survey.judge(version));
    if (verdict?.state === "ok" && (verdict.proven || !needsProof)) return version;
  }
  return undefined;
}

/** The program writes NAME.new, renames NAME to NAME.old and NAME.new to NAME, then drops NAME.old. */
function* newOld(
  survey: Survey,
  target: Verdict | undefined,
  fresh?: Version,
  old?: Version,
): Steps<Choice> {
  // Only the three states that this protocol passes through speak for themselves.
  const regular = [target, fresh, old].filter(Boolean).length === 2;
  if (target?.state === "ok") {
    if (regular || target.proven) return "keep";
    // An interrupted recovery leaves the file beside its source, or beside damaged leftovers only.
    for (const each of [fresh, old]) if (each && (yield* survey.isTwin(each))) return "keep";
    if (!(yield* firstGood(survey, [[fresh, false], [old, false]]))) return "keep";
  }
  return yield* firstGood(survey, [[fresh, !regular || !!target], [old, !regular]]);
}

/** The program renames the file away, writes a new one, then drops the old. */
function* rollBack(
  survey: Survey,
  target: Verdict | undefined,
  fresh?: Version,
  old?: Version,
): Steps<Choice> {
  if (target?.state === "ok" && (!old || (yield* survey.isTwin(old)))) return "keep";
  const restored = yield* firstGood(survey, [[old, false]]);
  if (restored) return restored;
  if (target?.state === "ok" && target.proven) return "keep";
  // With nothing else there, a first write never finished, and the file is rightly missing.
  return (yield* firstGood(survey, [[fresh, true]])) ?? (target || old ? undefined : "keep");
}

/** `undefined` if no version can be trusted. */
export function* choose(
  survey: Survey,
  target: Verdict | undefined,
  versions: Version[],
): Steps<Choice> {
  const [fresh, old] = ["new", "old"].map((role) => versions.find((each) => each.role === role));
  const backups = versions.filter((each) => each.role === "backup");
  if (fresh || old) {
    const rule = survey.rules.scheme === "new-old" ? newOld : rollBack;
    const choice = yield* rule(survey, target, fresh, old);
    // A backup is older than any of these, so it must not settle a doubt about a file that looks good.
    if (choice || target?.state === "ok") return choice;
  } else if (target ? target.state === "ok" : backups.length === 0) return "keep";
  return yield* firstGood(survey, backups.map((backup) => [backup, false]));
}
