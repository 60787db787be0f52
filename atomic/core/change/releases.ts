// The releases behind a link: `LINK.releases/NUMBER-TIME-RANDOM`. This is a stored format: see
// docs/formats.md. All of this runs under the link's lock.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import { durably, makeOwnDirectory } from "../disk/directories.ts";
import { parseScratch, uniqueStamp } from "../disk/names.ts";
import { removeAbandoned, removeTree } from "../disk/remove_tree.ts";
import { rename } from "../disk/rename.ts";
import type { Change } from "./change.ts";
import { takeAway } from "./delete.ts";
import { finishedAmong, liveRelease, RELEASE, releasesDirectory } from "./release_list.ts";

/** Stands beside a release from before it is made until after it is current. */
const MARK = /^\.(.+)\.unfinished$/;

/** Stands for a release whose `fill` failed but may still be at work, and may make it anew. */
const CONDEMNED = /^\.(.+)\.failed$/;
/** No `fill` is taken to go on for longer than this after it has failed. */
const CONDEMNED_MS = 24 * 3_600_000;

export class Releases {
  readonly directory: string;
  #op: Change;
  #made = false;

  constructor(op: Change) {
    this.#op = op;
    this.directory = releasesDirectory(op.target.path);
  }

  pathOf(name: string): string {
    return this.#op.io.paths.child(this.directory, name);
  }

  #markOf(name: string, kind = "unfinished"): string {
    return this.pathOf(`.${name}.${kind}`);
  }

  *sync(...directories: string[]): Steps {
    const { io, settings } = this.#op;
    if (settings.durability !== "none") yield* durably(io, directories);
  }

  *open(): Steps {
    const { io, target } = this.#op;
    const stat = yield* io.call("lstat", this.directory);
    if (stat && stat.kind !== "directory") {
      const where = quote(io.paths.show(this.directory));
      throw new Failure("ENOTDIR", `a ${stat.kind} is at ${where}, where releases go; move it`);
    }
    if (!stat) yield* makeOwnDirectory(io, this.directory, 0o777);
    this.#made = !stat;
    // Also the link as it is now: a killed publisher's change may be in the cache only.
    yield* this.sync(target.directory);
  }

  current(): Steps<string | undefined> {
    return liveRelease(this.#op.io, this.#op.target.path);
  }

  /** The next name. The number orders releases, since clocks go back. */
  *nextName(): Steps<string> {
    const { io } = this.#op;
    const names = (yield* io.call("list", this.directory)).filter((name) => RELEASE.test(name));
    const last = names.reduce((most, name) => Math.max(most, parseInt(name)), 0);
    return `${String(last + 1).padStart(6, "0")}-${uniqueStamp(io)}`;
  }

  *#mark(name: string): Steps {
    yield* makeOwnDirectory(this.#op.io, this.#markOf(name), 0o755);
    yield* this.sync(this.directory);
  }

  *begin(name: string): Steps {
    yield* this.#mark(name);
    yield* makeOwnDirectory(this.#op.io, this.pathOf(name), 0o777);
  }

  *finish(name: string): Steps {
    const removed = yield* this.#op.io.attempt("rmdir", this.#markOf(name));
    if (failed(removed) && removed.code !== "ENOENT") throw removed;
    yield* this.sync(this.directory);
  }

  /** Keeps a release from ever counting, although its directory may come back after `withdraw`. */
  *condemn(name: string): Steps {
    yield* rename(this.#op.io.steady, this.#markOf(name), this.#markOf(name, "failed"));
  }

  /** Removes a condemned release for good. It needs no lock, since nobody has a use for it. */
  *bury(name: string): Steps {
    const io = this.#op.io.steady;
    if (!(yield* this.#isSpare(name))) return;
    yield* removeTree(io, this.pathOf(name));
    yield* this.sync(this.directory);
    yield* io.call("rmdir", this.#markOf(name, "failed"));
  }

  /** It leaves its name in one step, so that no rollback finds a part of it. */
  *#remove(name: string): Steps {
    const { io } = this.#op;
    if ((yield* io.call("lstat", this.pathOf(name)))?.kind !== "directory") return;
    const isSpare = (): Steps<boolean> => this.#isSpare(name);
    if (!(yield* isSpare())) return;
    let marked = false;
    yield* takeAway(this.#op, this.pathOf(name), isSpare, () => (marked = true, this.#mark(name)));
    if (marked) yield* this.finish(name);
  }

  *#isSpare(name: string): Steps<boolean> {
    return name !== (yield* this.current());
  }

  /** Takes back a release that never became current. It needs no room, as the disk may be full. */
  *withdraw(name: string | undefined): Steps {
    const io = this.#op.io.steady;
    if (name) {
      if (name === (yield* this.current())) return;
      yield* removeTree(io, this.pathOf(name));
      yield* this.sync(this.directory);
      yield* io.attempt("rmdir", this.#markOf(name));
    }
    if (this.#made) yield* io.attempt("rmdir", this.directory);
  }

  /** Clears what interrupted publishers left. What cannot be removed now is tried again later. */
  *tidy(): Steps {
    const { io, hold } = this.#op;
    const names = yield* io.call("list", this.directory);
    // Looking at the lock after the names shows that none of them is a later publisher's.
    yield* hold!.check(io);
    for (const entry of names) {
      if (parseScratch(entry)) yield* quietly(removeAbandoned(io, this.pathOf(entry)));
      const condemned = CONDEMNED.exec(entry)?.[1];
      if (condemned && RELEASE.test(condemned)) {
        const age = io.fs.clock.now() - ((yield* io.call("lstat", this.pathOf(entry)))?.ctime ?? 0);
        yield* quietly(age > CONDEMNED_MS ? this.bury(condemned) : this.#remove(condemned));
      }
      const name = MARK.exec(entry)?.[1];
      if (name && RELEASE.test(name) && (yield* quietly(this.#remove(name)))) {
        yield* this.finish(name);
      }
    }
  }

  /** Keeps the `favoured` ones, then the newest, up to `keep` in all. */
  *prune(keep: number, favoured: (string | undefined)[]): Steps {
    const { io, hold, target } = this.#op;
    const finished = finishedAmong(yield* io.call("list", this.directory));
    const rank = (name: string): number =>
      favoured.includes(name) ? Number.MAX_SAFE_INTEGER - favoured.indexOf(name) : parseInt(name);
    const doomed = finished.sort((a, b) => rank(b) - rank(a)).slice(keep);
    // A power cut must not bring back a link to one of these.
    if (doomed.length > 0) yield* this.sync(target.directory);
    for (const name of doomed) {
      yield* hold!.check(io);
      yield* quietly(this.#remove(name));
    }
  }
}
