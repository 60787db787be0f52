// Opens and closes one change to a file: finds the file, makes its directory, takes its lock, and
// settles what an earlier call left unfinished.

import { runSync, type Steps } from "../../../runtime/drivers.ts";
import { Failure, quote } from "../../../runtime/failure.ts";
import { requireAttributes } from "../disk/attributes.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably, makeDirectories, syncAncestors } from "../disk/directories.ts";
import { companionPath, pathKey } from "../disk/names.ts";
import {
  missingDirectory,
  notAFile,
  realDirectory,
  resolve,
  type Target,
} from "../disk/resolve.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { fileOnly, type GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import { acquireWhile } from "../lock/acquire.ts";
import type { Hold } from "../lock/hold.ts";
import { Operation } from "../record/operation.ts";
import type { Settlement } from "../record/record.ts";
import { hasRecord } from "../record/sighting.ts";
import { alreadyExists, foreignStagingDirectory } from "../record/rename.ts";
import { settle } from "../record/settle.ts";

export class Change extends Operation {
  /** What became of an interrupted change, if one was found. */
  settlement: Settlement | undefined;
  #given: GivenPath;
  #made: string[] = [];

  constructor({ io, path, settings, clearsFile = false }: Request) {
    super(io, settings);
    this.clearsFile = clearsFile;
    this.#given = path;
  }

  /** `check` may refuse the target before anything is created. Follow with `close`, always. */
  *open(check?: (target: Target) => void): Steps {
    const { io, settings } = this;
    if (settings.attributes === "require") requireAttributes(io);
    if (io.progress.superseded) check = undefined;
    for (;;) {
      this.target = yield* resolve(io, this.#given.absolute, settings.followSymlinks);
      io.progress.file = pathKey(io.fs, this.target.path);
      check?.(this.target);
      if (!(yield* this.#ensureDirectory())) continue;
      if (settings.held) yield* this.#adopt(settings.held);
      else if (settings.lock) yield* this.takeLock();
      const record = yield* this.#settle();
      if (record === "gone") continue;
      // A missing file may have been missing only for a swap that has ended since.
      if (record === "none" && !this.hold && this.target.stat) return yield* this.describeOld();
      // Much can have happened during the wait, even that the file became a link.
      if (record === "none") yield* this.restat();
      if (this.target.stat?.kind !== "symbolic link" || !settings.followSymlinks) break;
      yield* this.release();
    }
    check?.(this.target);
  }

  /** Finishes what an earlier call left unfinished. It is "gone" if that call finished it itself. */
  *#settle(): Steps<"none" | "settled" | "gone"> {
    const { io, target } = this;
    const unfinished = (): Steps<boolean> => hasRecord(io, target.path, target.stat);
    if (!(yield* unfinished())) return "none";
    const borrowed = !this.hold;
    // Its holder may keep the lock for long after that, and this call has no other use for it.
    this.hold ??= yield* acquireWhile(io, target.path, this.lockTiming, unfinished);
    if (!this.hold) return "gone";
    io.throwIfAborted();
    const { phase } = io.progress;
    io.progress.phase = "committing";
    this.settlement = yield* settle(this);
    io.progress.phase = phase;
    // While the lock still keeps the next swap from taking the file away.
    yield* this.restat();
    if (borrowed) yield* this.release();
    return "settled";
  }

  /** Returns false if the call that made the directory has failed and taken it away again. */
  *#ensureDirectory(): Steps<boolean> {
    const { io, settings, target } = this;
    if (!settings.createParents) {
      if (target.missing.length === 0) return true;
      throw missingDirectory(io, target.directory, "create it, or pass createParents: true");
    }
    yield* makeDirectories(io, target.missing, this.#made);
    if (settings.durability === "full") yield* syncAncestors(io, target.directory, this.#made);
    return (yield* io.call("lstat", target.directory)) !== undefined;
  }

  *#adopt(held: Hold): Steps {
    const { io } = this;
    yield* held.check(io);
    const expected = io.paths.child(companionPath(io, this.target.path, "lock"), held.token);
    if (expected !== held.directory && !(yield* io.call("lstat", expected))) {
      throw new TypeError(`lock is a Lock on another file than ${quote(this.#given.text)}`);
    }
    this.hold = held;
  }

  /** Hands the lock to the caller, who must release it. */
  detachLock(): Hold {
    const hold = this.hold!;
    this.hold = undefined;
    return hold;
  }

  *release(): Steps {
    // A lock that cannot be removed goes stale. The change itself is not in doubt.
    const { hold, io: { steady: io }, settings } = this;
    if (hold && hold !== settings.held) {
      yield* hold.release(io);
      // The lock's names on the disk could lead to blocks that have been freed since.
      if (io.progress.onFat && settings.durability !== "none") {
        yield* quietly(durably(io, [this.target.directory]));
      }
    }
    this.hold = undefined;
  }

  /** Refuses a file that this call's options do not let it replace. */
  checkReplaceable(): void {
    // What stands there was written by a later call, and this one will commit nothing.
    if (this.io.progress.superseded) return;
    const { overwrite, force, mode } = this.settings;
    const { stat } = this.target;
    if (stat && !overwrite) throw alreadyExists();
    if (stat?.kind === "file" && (stat.mode & 0o222) === 0 && !force && mode === undefined) {
      throw new Failure("EACCES", "it is read-only; make it writable, or pass force: true");
    }
  }

  /** Looks at the target again, after the caller's code has had time to change it. */
  *refresh(): Steps {
    if (this.io.progress.superseded) return;
    const { old } = this;
    if (this.hold || (yield* this.#settle()) !== "settled") yield* this.restat();
    const { stat } = this.target;
    if (stat && stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
    if (!stat) this.model ??= old;
    this.checkReplaceable();
  }

  /** Adds up the counts of bytes that it is told, for `onProgress`. */
  progressReporter(): ((count: number) => void) | undefined {
    const { io, settings: { onProgress } } = this;
    let bytes = 0;
    if (!onProgress) return undefined;
    return (count) => runSync(io.fs, io.callBack(() => void onProgress(bytes += count)));
  }

  /** The file for the new content, where the options want it and with their `onProgress`. */
  *tempFileForContent(): Steps<TempFile> {
    const { stagingDir } = this.settings;
    const temp = this.newTempFile(stagingDir && (yield* this.#stagingDirectory(stagingDir)));
    // The target's directory may be all that keeps others from the file.
    if (stagingDir) yield* temp.enclose();
    temp.onWrite = this.progressReporter();
    return temp;
  }

  *#stagingDirectory(given: GivenPath): Steps<string> {
    const { io } = this;
    const directory = yield* realDirectory(io, given.absolute, []);
    const there = yield* io.call("stat", directory);
    if (!there) throw missingDirectory(io, directory, "create it, or drop stagingDir");
    if (there.dev === (yield* io.call("stat", this.target.directory))?.dev) return directory;
    throw foreignStagingDirectory();
  }

  /** Cleans up. After a failure, pass it, and throw what comes back. */
  *close(failure?: { error: unknown }): Steps<unknown> {
    const io = this.io.steady;
    // What an abandoned attempt misses was removed by the next attempt, under the same lock.
    const hold = io.progress.abandoned ? undefined : this.hold;
    const error = failure && hold ? yield* hold.blame(io, failure.error) : failure?.error;
    yield* this.disposeOfFiles();
    yield* this.release();
    // The attempt that took an abandoned one's place has need of its directories.
    if (!failure || io.progress.abandoned) return error;
    // This fails, as it should, for a directory in which anyone has put something since.
    for (const directory of this.#made.splice(0).reverse()) yield* io.attempt("rmdir", directory);
    return error;
  }
}

/** Runs `body` on the file that the request names, and cleans up whatever happens. */
export function* withChange<T>(
  request: Request,
  body: (op: Change) => Steps<T>,
  check: (target: Target) => void = fileOnly(request.path),
): Steps<T> {
  const op = new Change(request);
  let result: T;
  try {
    yield* op.open(check);
    result = yield* body(op);
  } catch (error) {
    throw yield* op.close({ error });
  }
  yield* op.close();
  return result;
}

/** For calls that have nothing to do where not even the directory exists. */
export function* withChangeIfAny<T>(
  request: Request,
  body: (op: Change) => Steps<T>,
): Steps<T | undefined> {
  const { io, path, settings } = request;
  const { missing } = yield* resolve(io, path.absolute, settings.followSymlinks);
  return missing.length > 0 ? undefined : yield* withChange(request, body);
}
