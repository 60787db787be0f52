// The record of a commit that takes several steps: `.NAME.intact-pending/intact-ID/intact-PART`.
// It is prepared inside the lock and renamed out, so it appears whole, and only for a holder.
// Whoever acts on it first renames it to an ID of their own, which fences all who came before.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { quietly, removeIfEmpty, removeOurs, unlink } from "../disk/cleanup.ts";
import { durably, makeOwnDirectory } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import type { Metadata } from "../disk/metadata.ts";
import { modeInside, shareLike } from "../disk/sharing.ts";
import {
  companionPath,
  isLongName,
  type Part,
  partName,
  recordName,
  scratchPath,
} from "../disk/names.ts";
import { discardTree } from "../disk/remove_tree.ts";
import { renameAnything, tryRename } from "../disk/rename.ts";
import { asidePath } from "../versions/sidecars.ts";
import type { Operation } from "./operation.ts";
import { formatPlan, type Plan } from "./plan.ts";
import { commitByRename } from "./rename.ts";
import type { SyncSet } from "../disk/sync_set.ts";
import type { TempFile } from "../disk/temp_file.ts";

/** Fails unless a record can be given its name. An empty directory may be left there, or seem to be. */
export function* clearRecordName({ io, target, hold }: Operation): Steps {
  const path = companionPath(io, target.path, "pending");
  const found = yield* lookAt(io, path);
  if (!found || (found.kind === "directory" && (yield* removeIfEmpty(io, path)))) return;
  yield* hold!.check(io);
  const where = quote(io.paths.show(path));
  throw new Failure("EEXIST", `something that is not this library's is at ${where}; remove it`);
}

export class CommitRecord {
  readonly op: Operation;
  readonly plan: Plan;
  /** Whether it was found, and so may stand at any step. */
  readonly inherited: boolean;
  #outer: string;
  #name: string;
  #finished = false;
  /** Where it has gone on being retired. */
  #retiredTo: string | undefined;
  /** The checksum file, where it could be staged with the parts. */
  stagedChecksum: TempFile | undefined;

  constructor(op: Operation, plan: Plan, inherited = false) {
    const { io, target } = op;
    this.op = op;
    this.plan = plan;
    const name = io.paths.name(target.path);
    if (!inherited && isLongName(name)) plan.name = name;
    this.inherited = inherited;
    this.#name = recordName(io, op.hold!.token);
    this.#outer = inherited
      ? companionPath(io, target.path, "pending")
      : scratchPath(io, op.hold!.directory);
  }

  get directory(): string {
    return this.op.io.paths.child(this.#outer, this.#name);
  }

  get published(): boolean {
    return !this.#outer.startsWith(this.op.hold!.directory);
  }

  get durable(): boolean {
    return this.inherited || this.op.settings.durability !== "none";
  }

  /** How a part is synced: with all the others. */
  get partsSync(): SyncSet | false {
    return this.durable && this.op.unsynced;
  }

  part(name: Part): string {
    return this.op.io.paths.child(this.directory, partName(name));
  }

  /** A part that is absent because the record was taken over must not pass for a finished step. */
  *has(name: Part): Steps<boolean> {
    const { io } = this.op;
    if (yield* lookAt(io, this.part(name))) return true;
    yield* this.op.hold!.check(io);
    return false;
  }

  /**
   * Runs a step that the content does not depend on. Returns false if the record was found, and this
   * user will never be permitted that step: insisting would block the file for good.
   */
  *unlessRefused(step: Steps): Steps<boolean> {
    try {
      yield* step;
      return true;
    } catch (error) {
      if (this.inherited && !this.op.io.fs.windows && failed(error, "EPERM")) return false;
      throw error;
    }
  }

  /** Moves a part to a name of its own, where `sweep` leaves it. */
  *keepAside(part: Part): Steps<string> {
    const { io, target } = this.op;
    const aside = asidePath(io, target.path);
    yield* renameAnything(io, this.part(part), aside);
    return aside;
  }

  /** Orders what came before ahead of what follows, on the disk too. */
  *sync(...directories: string[]): Steps {
    if (this.durable) yield* durably(this.op.io, [...directories, this.op.target.directory]);
  }

  /** Makes the directories, inside the lock. Add the parts, then `publish`. */
  *prepare(): Steps {
    const { io, target } = this.op;
    const parent = yield* io.call("stat", target.directory);
    for (const path of [this.#outer, this.directory]) {
      yield* makeOwnDirectory(io, path, modeInside(io, parent, 0o755));
      const own = yield* io.call("lstat", path);
      if (!parent || !own) continue;
      // Whoever may read the file must be able to see what is under way, whatever our umask.
      if (!io.fs.windows && (own.mode & 0o055) !== 0o055) {
        const mode = own.mode | 0o055;
        yield* io.withOpen(path, "directory", (handle) => io.attempt("chmod", handle, mode));
      }
      yield* shareLike(io, path, own, target.directory, parent);
    }
  }

  /** Adds the plan. `like` is the file, since a digest gives a short secret away. */
  *seal(like: Metadata["like"]): Steps {
    const { op } = this;
    const plan = yield* op.smallFile(formatPlan(this.plan), like, this.partsSync);
    yield* plan.moveTo(this.part("plan"));
    if (this.durable) {
      for (const path of [this.directory, this.#outer]) op.unsynced.addDirectory(path);
    }
  }

  /** Seals it, and puts it on disk under its name. */
  *publish(like: Metadata["like"]): Steps {
    yield* this.seal(like);
    yield* this.op.unsynced.sync(this.op.io);
    yield* this.show();
    yield* this.sync();
  }

  /** Gives it its name, which is not synced yet. All that it holds must be on disk. */
  *show(): Steps {
    const { io, target } = this.op;
    const outer = companionPath(io, target.path, "pending");
    yield* clearRecordName(this.op);
    // The record of a rename that is never made is dropped by whoever finds it.
    const next = this.plan.action === "rename" ? "preparing" : "committing";
    yield* commitByRename(io, this.#outer, outer, next);
    this.#outer = outer;
  }

  /**
   * Takes over a record that was found. Returns false if it has gone. One in a container's image
   * cannot be renamed, but has no writer either, and is settled where it is.
   */
  *claim(directory: string): Steps<boolean> {
    const { io } = this.op;
    const failure = yield* tryRename(io, directory, this.directory);
    if (failed(failure, "EXDEV")) this.#name = io.paths.name(directory);
    else if (failure && !failed(failure, "ENOENT")) throw failure;
    return !failed(failure, "ENOENT");
  }

  /** Without its plan a record is spent, so that goes first. */
  *#removeInPlace(io: Io): Steps {
    yield* this.op.hold!.check(io);
    yield* unlink(io, this.part("plan"));
    yield* this.sync(this.directory);
    if (!(yield* removeOurs(io, this.directory))) throw new Failure("ENOTEMPTY");
  }

  /** A directory's swap has trees for parts. */
  *#removeTrees(io: Io): Steps {
    const { directory } = this.op.target;
    for (const path of [this.part("old"), this.part("new")]) {
      yield* discardTree(io, path, directory, (trash) => this.sync(this.directory, trash));
    }
  }

  /** Leaves it for the next call to settle. */
  leave(): void {
    this.#finished = true;
  }

  /** Takes it away in one step, so that no crash leaves a part of it. Returns what that has changed. */
  *retire(): Steps<string[]> {
    const io = this.op.io.steady;
    if (this.#finished) return [];
    if (this.plan.action === "swap") yield* this.#removeTrees(io);
    this.#retiredTo = this.#outer;
    if (!this.published) return [];
    this.#retiredTo = scratchPath(io, this.op.hold!.directory);
    const failure = yield* tryRename(io, this.directory, this.#retiredTo);
    if (failed(failure, "EXDEV")) yield* this.#removeInPlace(io);
    else if (failure) throw failure;
    this.#finished = true;
    const { directory } = this.op.target;
    return (yield* removeIfEmpty(io, this.#outer)) ? [directory] : [this.#outer, directory];
  }

  /** Call this after `retire`. */
  *deleteParts(): Steps {
    if (this.#retiredTo) yield* quietly(removeOurs(this.op.io.steady, this.#retiredTo));
  }

  /** A record that came back after a power cut would be carried out again. */
  *remove(): Steps {
    const changed = yield* this.retire();
    if (changed.length > 0) yield* this.sync(...changed);
    yield* this.deleteParts();
  }
}

const UNFINISHED = "the change is recorded, and the next write or recover() finishes it";

/** A failure that came when the change could no longer be taken back. */
export const unfinished = (error: unknown): unknown =>
  failed(error) ? error.afterCommit(UNFINISHED) : error;

export interface Settlement {
  /** Whether the interrupted change took effect. */
  finished: boolean;
  /** Where something that might be a last copy was kept. */
  aside?: string | undefined;
}
