import type { Steps } from "../../runtime/drivers.ts";
import { writeFrom } from "./draft.ts";
import type { Job } from "./job.ts";
import type { Context } from "./pending/previous.ts";
import { isPlainTarget, plainData, writePlain } from "./plain.ts";
import type { Request } from "./settings.ts";
import { atSite } from "./site.ts";
import { borrowCopy } from "./snapshots.ts";
import { type Source, sourceOf } from "./source.ts";
import { locate } from "./target.ts";

export interface WriteJob extends Job<void> {
  source: Source;
  /** Does the same with other data. */
  stepsFor(source: Source): Steps;
}

function* writeSteps(request: Request, source: Source, context: Context): Steps {
  const { io, path } = request;
  let target = request.located;
  request.located = undefined;
  const data = context.append ? undefined : plainData(request, source);
  if (data !== undefined) {
    target ??= yield* locate(io, path.absolute, true);
    if (isPlainTarget(target) && (yield* writePlain(request, target, data))) return;
    target = undefined;
  }
  yield* atSite(request, (site) => writeFrom(site, source, context), undefined, target);
}

/** The job of replacing a file with `data`, or of adding `data` to its end. */
export function writeJob(request: Request, data: unknown, context: Context = {}): WriteJob {
  const source = sourceOf(request.io, data, borrowCopy);
  // A Blob has its bytes already, so it cannot be waiting for another call.
  const flows = source.kind === "stream" && !(data instanceof Blob);
  return {
    request,
    verb: context.append ? "append to" : "write",
    awaits: flows || request.settings.validate ? "content" : undefined,
    streams: source.kind === "stream",
    source,
    stepsFor: (other) => writeSteps(request, other, context),
    steps: () => writeSteps(request, source, context),
  };
}
