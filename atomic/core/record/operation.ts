// What every step of a change works with: the I/O, the target, the held lock and the options.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { describe, type Described } from "../disk/access.ts";
import { guardsOf } from "../disk/attributes.ts";
import { unlink } from "../disk/cleanup.ts";
import { lookAt } from "../disk/look.ts";
import type { Metadata } from "../disk/metadata.ts";
import { scratchPath } from "../disk/names.ts";
import { recallIfNeeded } from "../disk/recall.ts";
import { rename } from "../disk/rename.ts";
import { sameVersion, type Target } from "../disk/resolve.ts";
import { TempFile } from "../disk/temp_file.ts";
import type { Settings } from "../input/settings.ts";
import { acquire, type Timing } from "../lock/acquire.ts";
import type { Hold } from "../lock/hold.ts";
import { SyncSet } from "../disk/sync_set.ts";

export function changedMeanwhile(): Failure {
  return new Failure("ESTALE", "another program changed it meanwhile; try again");
}

export class Operation {
  io: Io;
  settings: Settings;
  target!: Target;
  hold: Hold | undefined;
  /** What a new file takes after, in place of the old one. */
  model: Metadata["like"];
  /** As in `Request`. */
  clearsFile = false;
  /** Whoever ends the operation disposes of these. */
  readonly tempFiles: TempFile[] = [];
  #unsynced: SyncSet | undefined;

  constructor(io: Io, settings: Settings) {
    this.io = io;
    this.settings = settings;
  }

  /** What has been prepared, and must be on disk before a record that depends on it is. */
  get unsynced(): SyncSet {
    return this.#unsynced ??= new SyncSet();
  }

  set unsynced(set: SyncSet) {
    this.#unsynced = set;
  }

  /** Never fails: the caller has its own outcome to report. */
  *disposeOfFiles(): Steps {
    if (this.#unsynced) yield* this.#unsynced.dispose(this.io.steady);
    for (const temp of this.tempFiles.splice(0)) yield* temp.dispose();
  }

  /** This operation, or one like it on another file that has the same lock. */
  on(path: string): Operation {
    if (path === this.target.path) return this;
    const { hold, tempFiles, unsynced } = this;
    const target = { ...this.target, path };
    return Object.assign(new Operation(this.io, this.settings), {
      target,
      hold,
      tempFiles,
      unsynced,
    });
  }

  /** The file that is being replaced, if it is a regular one. */
  get old(): Described | undefined {
    return this.target.stat?.kind === "file" ? this.target.stat : undefined;
  }

  get metadata(): Metadata {
    const { mode, owner, mtime, atime, attributes } = this.settings;
    return { mode, owner, mtime, atime, attributes, like: this.model ?? this.old };
  }

  /** The mode and owner that the file is going to have, where those are known. */
  get finalLike(): Metadata["like"] {
    const { mode, owner, like } = this.metadata;
    const final = mode ?? like?.mode;
    const chosen = mode !== undefined || like?.chosen;
    return final === undefined ? undefined : { ...like, ...owner, mode: final, chosen };
  }

  /** Brings `target.stat` up to date. */
  *restat(): Steps {
    this.target.stat = yield* lookAt(this.io, this.target.path);
    yield* this.describeOld();
  }

  /** Adds the attributes to `target.stat`. */
  *describeOld(): Steps {
    const { io, target, old, settings } = this;
    if (old) target.stat = yield* describe(io, target.path, old, settings.attributes);
  }

  /** Fails if a writer that takes no lock has changed the file since it was looked at. */
  *checkUnchanged(): Steps {
    if (sameVersion(this.target.stat, yield* lookAt(this.io, this.target.path))) return;
    throw changedMeanwhile();
  }

  /** What follows a commit must not be cancelled. */
  stopListening(): void {
    this.io = this.io.steady;
  }

  get lockTiming(): Timing {
    return this.settings.lock ?? { unforeseen: "pass its Lock as the lock option" };
  }

  *takeLock(): Steps<Hold> {
    return this.hold ??= yield* acquire(this.io, this.target.path, this.lockTiming);
  }

  /** It is inside the lock if there is one, which is what fences a holder that has lost it. */
  newTempFile(directory: string = this.hold?.directory ?? this.target.directory): TempFile {
    const temp = new TempFile(
      this.io,
      directory,
      directory === this.hold?.directory ? this.target.directory : directory,
    );
    this.tempFiles.push(temp);
    return temp;
  }

  /** For a file of our own that those may read who may read a file `like` that. */
  companionMetadata(like: Metadata["like"]): Metadata {
    return {
      like: like &&
        { ...like, mode: (like.mode & 0o666) | 0o600, attributes: guardsOf(like.attributes) },
    };
  }

  /** Such a file, sealed. */
  *smallFile(bytes: Uint8Array, like: Metadata["like"], sync: boolean | SyncSet): Steps<TempFile> {
    const temp = this.newTempFile();
    const metadata = this.companionMetadata(like);
    yield* temp.create(metadata);
    yield* temp.write(bytes);
    yield* temp.seal(metadata, sync);
    return temp;
  }

  /** Deletes a file by way of the lock, so that a holder who has lost it deletes nothing. */
  *discard(path: string): Steps {
    if (!this.hold) return yield* unlink(this.io, path);
    const scratch = scratchPath(this.io, this.hold.directory);
    yield* rename(this.io, path, scratch);
    yield* recallIfNeeded(this.io, this.target.directory, scratch);
    // If this fails, it goes with the lock.
    yield* this.io.steady.attempt("unlink", scratch);
  }
}
