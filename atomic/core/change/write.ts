import type { Steps } from "../../../runtime/drivers.ts";
import type { Request } from "../input/settings.ts";
import { type Source, sourceOf } from "../input/source.ts";
import type { Job } from "../order/job.ts";
import type { ContentFacts } from "../record/previous.ts";
import { withChange } from "./change.ts";
import { writeFrom } from "./pending_file.ts";

export interface WriteJob extends Job<void> {
  source: Source;
  /** Does the same with other data. */
  stepsFor(source: Source): Steps;
}

function writeSteps(request: Request, source: Source, facts: ContentFacts): Steps {
  return withChange(request, (op) => writeFrom(op, source, facts));
}

/** The job of replacing a file with `data`, or of adding `data` to its end. */
export function writeJob(request: Request, data: unknown, facts: ContentFacts = {}): WriteJob {
  const source = sourceOf(request.io, data);
  // A Blob has its bytes already, so it cannot be waiting for another call.
  const flows = source.kind === "stream" && !(data instanceof Blob);
  return {
    request,
    verb: facts.append ? "append to" : "write",
    awaits: flows || request.settings.validate ? "content" : undefined,
    streams: source.kind === "stream",
    source,
    stepsFor: (other) => writeSteps(request, other, facts),
    steps: () => writeSteps(request, source, facts),
  };
}
