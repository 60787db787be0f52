// The journal directory. Its lock makes the transactions that share it take turns.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { LockingOptions } from "../../options.ts";
import { only } from "../arguments.ts";
import { makeDirectories, syncAncestors } from "../directories.ts";
import { ownLock, type Request, requestOf } from "../settings.ts";
import { atSite, type Site } from "../site.ts";
import { realDirectory } from "../target.ts";
import { requestFor } from "./replay.ts";

export function journalRequest(blocking: boolean, dir: unknown, given?: LockingOptions): Request {
  const options = only(given, ["lock", "signal", "retryTimeout"]);
  return requestOf(blocking, dir, { ...options, lock: ownLock(options.lock) });
}

/** Runs `body` under the directory's lock. Returns `undefined` if it is missing, unless `create`. */
export function* atHome<T>(
  request: Request,
  create: boolean,
  body: (home: Site) => Steps<T>,
): Steps<T | undefined> {
  const { io, path } = request;
  const missing: string[] = [];
  const directory = yield* realDirectory(io, path.absolute, missing);
  if (missing.length > 0 && !create) return undefined;
  const made: string[] = [];
  yield* makeDirectories(io, missing.slice(0, -1), made);
  yield* makeDirectories(io, missing.slice(-1), made, 0o700);
  if ((yield* io.call("stat", directory))?.kind !== "directory") {
    throw new Failure("ENOTDIR", "it is not a directory; name one for journals");
  }
  if (create) yield* syncAncestors(io, directory, made);
  return yield* atSite(
    requestFor(request, io.paths.child(directory, "intact-journal")),
    body,
    () => {},
  );
}
