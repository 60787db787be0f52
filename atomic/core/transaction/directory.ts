// The journal directory. Its lock makes the transactions that share it take turns.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import { type Change, withChange } from "../change/change.ts";
import { makeDirectories, syncAncestors } from "../disk/directories.ts";
import { realDirectory } from "../disk/resolve.ts";
import { only } from "../input/arguments.ts";
import { refuseMisspelt } from "../input/misspelt.ts";
import { type AnyOptions, ownLock, type Request, requestOf } from "../input/settings.ts";
import { requestFor } from "./replay.ts";
import { wrongType } from "../../../runtime/checks.ts";

export function journalRequest(sync: boolean, dir: unknown, given?: AnyOptions): Request {
  if (typeof dir === "function") {
    throw wrongType("The first argument", "the journal directory", dir);
  }
  const options = only(given, [
    "lock",
    "signal",
    "retryTimeout",
    "backup",
    "checksum",
    "overwrite",
    "validate",
    "attributes",
  ]);
  const request = requestOf(sync, dir, { ...options, lock: ownLock(options.lock) });
  refuseMisspelt(given, request.settings.overwrite, true);
  return request;
}

/** Runs `body` under the directory's lock. Returns `undefined` if it is missing, unless `create`. */
export function* withJournalDirectory<T>(
  request: Request,
  create: boolean,
  body: (home: Change) => Steps<T>,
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
  return yield* withChange(
    requestFor(request, io.paths.child(directory, "intact-journal")),
    body,
    () => {},
  );
}
