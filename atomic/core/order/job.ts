// What a public call asks to have done, and all that its place among other calls depends on.

import type { Steps } from "../../../runtime/drivers.ts";
import { concerning, explain, quote } from "../../../runtime/failure.ts";
import type { GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import type { Source } from "../input/source.ts";
import type { Hold } from "../lock/hold.ts";

/**
 * How a call stands in a file's line. One that `follows` takes a lock or opens a writer: it waits
 * for the calls ahead, but leaves the file as it is, and so holds nobody up. In a lock's line, it `locks`.
 */
export type Role = "reads" | "changes" | "follows" | "locks";

export interface FileUse {
  path: GivenPath;
  follow: boolean;
  role: Role;
}

export interface Terms {
  request: Request;
  /** Defaults to the request's path, which it changes. */
  files?: FileUse[];
  /** What its one commit does to the file. An update's depends on the content that it finds. */
  effect?: "replaces" | "extends" | "updates";
  /**
   * Which of the caller's own code it runs: a stream or validator, which may take any time, or a
   * callback that computes the change.
   */
  awaits?: "content" | "callback";
  source?: Source;
  /** It puts a link in its last file's place: a new one, or its first file, should that be one. */
  links?: "new" | "moved";
  /** It is a read that repairs the file, should that be damaged. */
  mends?: boolean;
  /** The transaction that it is a part of. */
  under?: object;
  /** The lock that it has taken and left with the caller, once it has succeeded. */
  keeps?(): Hold | undefined;
}

export interface Job<T> extends Terms {
  /** Completes "Cannot …", and is followed by the path. */
  verb: string;
  /** Its steps change nothing before `beginCommit`, so until then they can be started again. */
  restartable?: boolean;
  /** They must use these arguments, which are the attempt's own, and not those of the job. */
  steps(request: Request, source?: Source): Steps<T>;
}

export type Outcome = { value: unknown } | { error: unknown };

/** The request's own file, in another role than the usual. */
export function ownFile({ path, settings }: Request, role: Role): FileUse[] {
  return [{ path, follow: settings.followSymlinks, role }];
}

/** Runs `steps`, whose failures are about `path` and not the call's main one. */
export function* about<T>(path: GivenPath, steps: Steps<T>, name?: string): Steps<T> {
  try {
    return yield* steps;
  } catch (error) {
    throw concerning(error, path.text, name);
  }
}

export function explained(job: Pick<Job<unknown>, "request" | "verb">, error: unknown): unknown {
  const { text } = job.request.path;
  return explain(error, `${job.verb} ${quote(text)}`, text);
}
