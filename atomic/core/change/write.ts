// Replaces a file with the caller's data, or adds that data to its end.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Request } from "../input/settings.ts";
import { runsCallerCode, type Source } from "../input/source.ts";
import type { Job } from "../order/job.ts";
import type { ContentFacts } from "../record/previous.ts";
import { type Change, withChange } from "./change.ts";
import { startPendingFile } from "./pending_file.ts";
import { appendInPlace, appendsInPlace } from "./append_in_place.ts";
import { paceOf } from "../../../runtime/pace.ts";

function* writeTo(op: Change, source: Source, facts: ContentFacts): Steps {
  const attempt = op.io.progress;
  // A lone piece has nothing to be gathered with, and goes to the file without another copy.
  const gather = source.kind === "memory" ? source.pieces.length > 1 : source.kind === "iterable";
  if (facts.append && appendsInPlace(op.settings)) return yield* appendInPlace(op, source, gather);
  const pending = yield* startPendingFile(op, { gather, ...facts });
  attempt.needsOld = false;
  yield* pending.add(source);
  attempt.streaming = false;
  yield* pending.commit(source.kind !== "memory");
}

function* write({ io, path, settings }: Request, source: Source, facts: ContentFacts): Steps {
  const attempt = io.progress;
  // A stream may be at work before we first read it.
  attempt.streaming = runsCallerCode(source);
  attempt.unrepeatable = source.kind !== "memory";
  attempt.needsOld = facts.append === true;
  if (paceOf(io.fs).isCrowded) yield* io.pace();
  // An arrow, since V8 takes some 20 µs to set up each generator function that is made anew.
  yield* withChange(
    { io, path, settings, clearsFile: !facts.append },
    (op) => writeTo(op, source, facts),
  );
}

export function writeJob(request: Request, source: Source, facts: ContentFacts = {}): Job<void> {
  return {
    request,
    verb: facts.append ? "append to" : "write",
    effect: facts.append ? "extends" : "replaces",
    awaits: runsCallerCode(source) || request.settings.validate ? "content" : undefined,
    source,
    restartable: true,
    steps: (request, source) => write(request, source!, facts),
  };
}
