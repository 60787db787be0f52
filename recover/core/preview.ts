// Says what a recovery would do, without the lock and without writing.

import type { Target } from "../../atomic/core/disk/resolve.ts";
import { only } from "../../atomic/core/input/arguments.ts";
import { type Request, requestOf } from "../../atomic/core/input/settings.ts";
import type { Job } from "../../atomic/core/order/job.ts";
import { isUnsettled, type Sighting } from "../../atomic/core/record/sighting.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import type { Io } from "../../runtime/io.ts";
import type { InspectOptions, Recovery } from "../options.ts";
import { choose } from "./choose.ts";
import { noGoodCopy } from "./repair.ts";
import { rulesOf } from "./rules.ts";
import { steadily } from "./steady.ts";
import { type Rules, Survey } from "./survey.ts";

function* foresee(io: Io, rules: Rules, target: Target, record?: Sighting): Steps<Recovery> {
  if (isUnsettled(record, target.stat)) return { action: "finished" };
  const survey = new Survey(io, target, rules, record?.plan);
  const verdict = yield* survey.judgeTarget();
  if (survey.checksumDamaged) throw new Failure("ECORRUPT", verdict!.why);
  const versions = yield* survey.versions();
  const choice = yield* choose(survey, verdict, versions);
  if (choice === "keep") return { action: record ? "finished" : "none" };
  if (choice) {
    return {
      action: choice.role === "new" ? "finished" : "restored",
      from: io.paths.show(choice.path),
    };
  }
  if (verdict?.state === "nul-bytes") {
    // Of a file with a format, a recovery strips only the end.
    const { runs, trailing } = verdict.scan;
    if (!rules.format || (runs === 1 && trailing)) return { action: "stripped" };
  }
  throw yield* noGoodCopy(io, survey, verdict, versions);
}

/** An unfinished commit counts as `finished`, and stripping as if its result would pass. */
export function previewJob(path: unknown, options: InspectOptions): Job<Recovery> {
  const request = requestOf(false, path, only(options, ["signal", "retryTimeout"]));
  const rules = rulesOf(options);
  const steps = (request: Request): Steps<Recovery> =>
    steadily(request, function* (target, record) {
      const value = yield* foresee(request.io, rules, target, record);
      return { value, good: value.action === "none" };
    });
  return { request, verb: "recover", steps };
}
