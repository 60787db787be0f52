// The place where a change happens: the file found, its directory made, its lock held.

import type { Steps } from "../../runtime/drivers.ts";
import { Failure, quote } from "../../runtime/failure.ts";
import type { Stat } from "../../runtime/file_system.ts";
import type { Io } from "../../runtime/io.ts";
import type { GivenPath } from "./arguments.ts";
import { makeDirectories, syncAncestors } from "./directories.ts";
import { acquire, acquireWhile } from "./lock/acquire.ts";
import type { Hold } from "./lock/hold.ts";
import type { Metadata } from "./metadata.ts";
import { companionPath, scratchPath } from "./names.ts";
import { hasRecord } from "./pending/record.ts";
import { settle, type Settlement } from "./pending/settle.ts";
import type { Request, Settings } from "./settings.ts";
import { Stage } from "./stage.ts";
import {
  locate,
  missingDirectory,
  notAFile,
  realDirectory,
  sameVersion,
  type Target,
} from "./target.ts";

export class Site {
  io: Io;
  settings: Settings;
  /** Set by `enter`. */
  target!: Target;
  hold: Hold | undefined;
  /** What became of an interrupted change, if one was found. */
  settlement: Settlement | undefined;
  /** What a new file takes after, in place of the old one. */
  model: Metadata["like"];
  #given: GivenPath;
  #located: Target | undefined;
  #made: string[] = [];
  #stages: Stage[] = [];

  constructor({ io, path, settings }: Request, located?: Target) {
    this.#located = located;
    this.io = io;
    this.settings = settings;
    this.#given = path;
  }

  /** `check` may refuse the target before anything is created. Follow with `leave`, always. */
  *enter(check?: (target: Target) => void): Steps {
    const { io, settings } = this;
    for (;;) {
      this.target = this.#located ??
        (yield* locate(io, this.#given.absolute, settings.followSymlinks));
      this.#located = undefined;
      check?.(this.target);
      if (!(yield* this.#ensureDirectory())) continue;
      if (settings.held) yield* this.#adopt(settings.held);
      else if (settings.lock) yield* this.takeLock();
      const record = yield* this.#settle();
      if (record === "gone") continue;
      // A missing file may have been missing only for a swap that has ended since.
      if (record === "none" && !this.hold && this.target.stat) return;
      // Much can have happened during the wait, even that the file became a link.
      if (record === "none") yield* this.look();
      if (this.target.stat?.kind !== "symbolic link" || !settings.followSymlinks) break;
      yield* this.release();
    }
    check?.(this.target);
  }

  /** Brings `target.stat` up to date. Unlike `refresh`, it settles and refuses nothing. */
  *look(): Steps {
    this.target.stat = yield* this.io.call("lstat", this.target.path);
  }

  /** Finishes what an earlier call left unfinished. It is "gone" if that call finished it itself. */
  *#settle(): Steps<"none" | "settled" | "gone"> {
    const { io, target } = this;
    const unfinished = (): Steps<boolean> => hasRecord(io, target.path, target.stat);
    if (!(yield* unfinished())) return "none";
    const borrowed = !this.hold;
    // Its holder may keep the lock for long after that, and this call has no other use for it.
    this.hold ??= yield* acquireWhile(io, target.path, this.settings.lock ?? {}, unfinished);
    if (!this.hold) return "gone";
    this.settlement = yield* settle(this);
    // While the lock still keeps the next swap from taking the file away.
    yield* this.look();
    if (borrowed) yield* this.release();
    return "settled";
  }

  /** What follows a commit must not be cancelled. */
  stopListening(): void {
    this.io = this.io.steady;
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

  *takeLock(): Steps<Hold> {
    return this.hold ??= yield* acquire(this.io, this.target.path, this.settings.lock ?? {});
  }

  /** Hands the lock to the caller, who must release it. */
  detachLock(): Hold {
    const hold = this.hold!;
    this.hold = undefined;
    hold.lend();
    return hold;
  }

  *release(): Steps {
    // A lock that cannot be removed goes stale. The change itself is not in doubt.
    if (this.hold !== this.settings.held) yield* this.hold?.release(this.io.steady) ?? [];
    this.hold = undefined;
  }

  /** Refuses a file that this call's options do not let it replace. */
  checkReplaceable(): void {
    const { overwrite, force, mode } = this.settings;
    const { stat } = this.target;
    if (stat && !overwrite) throw alreadyExists();
    if (stat?.kind === "file" && (stat.mode & 0o222) === 0 && !force && mode === undefined) {
      throw new Failure("EACCES", "it is read-only; make it writable, or pass force: true");
    }
  }

  /** Looks at the target again, after the caller's code has had time to change it. */
  *refresh(): Steps {
    const { old } = this;
    if (this.hold || (yield* this.#settle()) !== "settled") yield* this.look();
    const { stat } = this.target;
    if (stat && stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
    if (!stat) this.model ??= old;
    this.checkReplaceable();
  }

  /** Fails if a writer that takes no lock has changed the file since it was looked at. */
  *checkUnchanged(): Steps {
    if (sameVersion(this.target.stat, yield* this.io.call("lstat", this.target.path))) return;
    throw new Failure("ESTALE", "another program changed it meanwhile; try again");
  }

  /** The file that is being replaced, if it is a regular one. */
  get old(): Stat | undefined {
    return this.target.stat?.kind === "file" ? this.target.stat : undefined;
  }

  get metadata(): Metadata {
    const { mode, owner, mtime } = this.settings;
    return { mode, owner, mtime, like: this.model ?? this.old };
  }

  /** The mode and owner that the file is going to have, where those are known. */
  get finalLike(): Metadata["like"] {
    const { mode, owner, like } = this.metadata;
    const final = mode ?? like?.mode;
    return final === undefined ? undefined : { ...like, ...owner, mode: final };
  }

  /** A stage inside the lock if there is one, which is what fences a holder that has lost it. */
  scratch(directory: string = this.hold?.directory ?? this.target.directory): Stage {
    const stage = new Stage(this.io, directory);
    this.#stages.push(stage);
    return stage;
  }

  /** A small file of our own, sealed, that those may read who may read a file `like` that. */
  *stageBytes(bytes: Uint8Array, like: Metadata["like"], sync: boolean): Steps<Stage> {
    const stage = this.scratch();
    const metadata = { like: like && { ...like, mode: (like.mode & 0o666) | 0o600 } };
    yield* stage.create(metadata);
    yield* stage.write(bytes);
    yield* stage.seal(metadata, sync);
    return stage;
  }

  /** Deletes a file by way of the lock, so that a holder who has lost it deletes nothing. */
  *discard(path: string): Steps {
    if (!this.hold) return yield* this.io.call("unlink", path);
    const scratch = scratchPath(this.io, this.hold.directory);
    yield* this.io.call("rename", path, scratch);
    // If this fails, it goes with the lock.
    yield* this.io.steady.attempt("unlink", scratch);
  }

  /** The stage for the new content, where the options want it and with their `onProgress`. */
  *stage(): Steps<Stage> {
    const { stagingDir, onProgress } = this.settings;
    const stage = this.scratch(stagingDir && (yield* this.#stagingDirectory(stagingDir)));
    // The target's directory may be all that keeps others from the file.
    if (stagingDir) yield* stage.enclose();
    let bytes = 0;
    if (onProgress) stage.onWrite = (count) => void onProgress(bytes += count);
    return stage;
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
  *leave(failure?: { error: unknown }): Steps<unknown> {
    const io = this.io.steady;
    const error = failure && this.hold ? yield* this.hold.blame(io, failure.error) : failure?.error;
    for (const stage of this.#stages.splice(0)) yield* stage.dispose();
    yield* this.release();
    if (!failure) return undefined;
    // This fails, as it should, for a directory in which anyone has put something since.
    for (const directory of this.#made.splice(0).reverse()) yield* io.attempt("rmdir", directory);
    return error;
  }
}

export function alreadyExists(): Failure {
  return new Failure("EEXIST", "it already exists; pass overwrite: true to replace it");
}

export function foreignStagingDirectory(cause?: unknown): Failure {
  const reason = "stagingDir is on another file system or mount; choose one on the target's";
  return new Failure("EXDEV", reason, cause);
}

/** Refuses all but a regular file, nothing, or a link that is to be replaced. */
export function fileOnly(path: GivenPath): (target: Target) => void {
  return ({ stat }) => {
    if (stat && stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
    if (!path.directoryOnly) return;
    throw new Failure("EISDIR", "a path that ends like that names a directory; name a file");
  };
}

/** Runs `body` on the file that the request names, and cleans up whatever happens. */
export function* atSite<T>(
  request: Request,
  body: (site: Site) => Steps<T>,
  check: (target: Target) => void = fileOnly(request.path),
  located?: Target,
): Steps<T> {
  const site = new Site(request, located);
  let result: T;
  try {
    yield* site.enter(check);
    result = yield* body(site);
  } catch (error) {
    throw yield* site.leave({ error });
  }
  yield* site.leave();
  return result;
}

/** For calls that have nothing to do where not even the directory exists. */
export function* atSiteIfAny<T>(
  request: Request,
  body: (site: Site) => Steps<T>,
): Steps<T | undefined> {
  const { io, path, settings } = request;
  const { missing } = yield* locate(io, path.absolute, settings.followSymlinks);
  return missing.length > 0 ? undefined : yield* atSite(request, body);
}
