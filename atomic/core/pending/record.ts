// The record of a commit that takes several steps: `.NAME.intact-pending/intact-ID/intact-PART`.
// It is prepared inside the lock and renamed out, so it appears whole, and only for a holder.
// Whoever acts on it first renames it to an ID of their own, which fences all who came before.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { durably } from "../directories.ts";
import { readAll } from "../files.ts";
import { type Metadata, shareLike } from "../metadata.ts";
import {
  companionPath,
  isRecordName,
  type Part,
  partName,
  recordName,
  scratchPath,
} from "../names.ts";
import { quietly, removeOurs } from "../scratch.ts";
import { asidePath, trusted } from "../sidecars.ts";
import type { Site } from "../site.ts";
import { formatPlan, parsePlan, type Plan } from "./plan.ts";

export interface Sighting {
  /** The record's inner directory. */
  directory: string;
  /** Missing if it is torn. */
  plan: Plan | undefined;
  /** It has no plan file at all. */
  spent?: boolean;
}

/** Whether a record that can be believed stands beside `path`. `file` is for its owner. */
export function* hasRecord(io: Io, path: string, file: Stat | undefined): Steps<boolean> {
  const stat = yield* io.call("lstat", companionPath(io, path, "pending"));
  if (stat?.kind !== "directory") return false;
  return trusted(stat, yield* io.call("stat", io.paths.parent(path)), file);
}

/** Looks at the record, without the lock and without writing. */
export function* peek(io: Io, path: string, file: Stat | undefined): Steps<Sighting | undefined> {
  const outer = companionPath(io, path, "pending");
  while (yield* hasRecord(io, path, file)) {
    let directory = outer;
    try {
      const name = (yield* io.call("list", outer)).find(isRecordName);
      if (name === undefined) return undefined;
      directory = io.paths.child(outer, name);
      const plan = yield* readAll(io, io.paths.child(directory, partName("plan")), 1 << 20);
      return { directory, plan: parsePlan(plan) };
    } catch (error) {
      if (!failed(error, "ENOENT")) throw error;
      // Its writer has just finished, or another has taken over, unless it is still there. Then it
      // was done with and half deleted when a power cut brought it back, and has nothing left to do.
      if (directory !== outer && (yield* io.call("lstat", directory))) {
        return { directory, plan: undefined, spent: true };
      }
    }
  }
  return undefined;
}

/** Whether the file may be torn, or missing though it should not be. */
export function isUnsettled(record: Sighting | undefined, file: Stat | undefined): boolean {
  if (!record) return false;
  const action = record.plan?.action;
  return (action === undefined && !record.spent) || action === "in-place" ||
    (action === "swap" && !file);
}

export class Pending {
  readonly site: Site;
  readonly plan: Plan;
  /** Whether it was found, and so may stand at any step. */
  readonly inherited: boolean;
  #outer: string;
  #name: string;
  #finished = false;

  constructor(site: Site, plan: Plan, inherited = false) {
    const { io, target } = site;
    this.site = site;
    this.plan = plan;
    this.inherited = inherited;
    this.#name = recordName(io, site.hold!.token);
    this.#outer = inherited
      ? companionPath(io, target.path, "pending")
      : scratchPath(io, site.hold!.directory);
  }

  get directory(): string {
    return this.site.io.paths.child(this.#outer, this.#name);
  }

  get published(): boolean {
    return !this.#outer.startsWith(this.site.hold!.directory);
  }

  get durable(): boolean {
    return this.inherited || this.site.settings.durability !== "none";
  }

  part(name: Part): string {
    return this.site.io.paths.child(this.directory, partName(name));
  }

  /** A part that is absent because the record was taken over must not pass for a finished step. */
  *has(name: Part): Steps<boolean> {
    const { io } = this.site;
    if (yield* io.call("lstat", this.part(name))) return true;
    yield* this.site.hold!.check(io);
    return false;
  }

  /** Moves a part to a name of its own, where `sweep` leaves it. */
  *keepAside(part: Part): Steps<string> {
    const { io, target } = this.site;
    const aside = asidePath(io, target.path);
    yield* io.call("rename", this.part(part), aside);
    return aside;
  }

  /** Orders what came before ahead of what follows, on the disk too. */
  *sync(...directories: string[]): Steps {
    if (this.durable) yield* durably(this.site.io, [...directories, this.site.target.directory]);
  }

  /** Makes the directories, inside the lock. Add the parts, then `publish`. */
  *prepare(): Steps {
    const { io, target } = this.site;
    const parent = yield* io.call("stat", target.directory);
    for (const path of [this.#outer, this.directory]) {
      yield* io.call("mkdir", path, 0o755);
      const own = yield* io.call("lstat", path);
      if (!parent || !own) continue;
      // Whoever may read the file must be able to see what is under way, whatever our umask.
      if (!io.fs.windows && (own.mode & 0o055) !== 0o055) {
        const mode = own.mode | 0o055;
        yield* io.withOpen(path, "directory", (handle) => io.attempt("chmod", handle, mode));
      }
      yield* shareLike(io, path, parent, own);
    }
  }

  /** `like` is the file, since a digest gives a short secret away. */
  *publish(like: Metadata["like"]): Steps {
    const { io, target } = this.site;
    const plan = yield* this.site.stageBytes(formatPlan(this.plan), like, this.durable);
    yield* plan.moveTo(this.part("plan"));
    if (this.durable) yield* durably(io, [this.directory, this.#outer]);
    const outer = companionPath(io, target.path, "pending");
    if (yield* io.call("lstat", outer)) {
      yield* this.site.hold!.check(io);
      const where = quote(io.paths.show(outer));
      throw new Failure("EEXIST", `something that is not this library's is at ${where}; remove it`);
    }
    yield* io.call("rename", this.#outer, outer);
    this.#outer = outer;
    yield* this.sync();
  }

  /** Leaves it for the next call to settle. */
  leave(): void {
    this.#finished = true;
  }

  /** Takes it away in one step, so that no crash leaves a part of it. */
  *remove(): Steps {
    const io = this.site.io.steady;
    if (this.#finished) return;
    let scratch = this.#outer;
    if (this.published) {
      scratch = scratchPath(io, this.site.hold!.directory);
      yield* io.call("rename", this.directory, scratch);
      this.#finished = true;
      const gone = !failed(yield* io.impatient.attempt("rmdir", this.#outer));
      // A record that came back after a power cut would be carried out again.
      yield* gone ? this.sync() : this.sync(this.#outer);
    }
    yield* quietly(removeOurs(io, scratch));
  }
}
