// One try for a lock: prepare a directory that holds one named by a token, and rename it to the
// lock's name. That fails while the lock holds anything, and where it does not, a look shows it.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, type Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { makeOwnDirectory } from "../disk/directories.ts";
import { listAnew } from "../disk/look.ts";
import { modeInside, shareLike } from "../disk/sharing.ts";
import { scratchPath } from "../disk/names.ts";
import { replacesFullDirectories } from "../disk/quirks.ts";
import { tryRename } from "../disk/rename.ts";
import { giveSign, skewOf } from "./signs.ts";

/** Windows, and a sticky directory with another user's lock, say that it is not permitted. */
const TAKEN = ["ENOTEMPTY", "EEXIST", "ENOTDIR", "EPERM", "EACCES", "EBUSY", "EXDEV"];

export class Candidate {
  #io: Io;
  #lock: string;
  #token: string;
  /** Where it is, once it has been prepared. */
  #path: string | undefined;
  #displaces = false;
  /** Why the last attempt failed. */
  refusal: Failure | undefined;
  /** How far ahead of our clock its token is to be dated, so as never to be behind the disk's. */
  lead = 0;

  constructor(io: Io, lock: string, token: string) {
    this.#io = io;
    this.#lock = lock;
    this.#token = token;
  }

  get #inner(): string {
    return this.#io.paths.child(this.#path!, this.#token);
  }

  *#prepare(): Steps {
    const io = this.#io;
    const directory = io.paths.parent(this.#lock);
    const path = scratchPath(io, directory);
    const parent = yield* io.call("stat", directory);
    yield* makeOwnDirectory(io, path, modeInside(io, parent, 0o755));
    this.#path = path;
    yield* makeOwnDirectory(io, this.#inner, modeInside(io, parent, 0o700));
    const own = yield* io.call("lstat", path);
    if (!parent || !own) return;
    this.lead = Math.max(skewOf(io, own), 0);
    this.#displaces = yield* replacesFullDirectories(io, directory, parent);
    yield* shareLike(io, this.#inner, own, directory, parent);
    yield* shareLike(io, path, own, directory, parent);
  }

  *#moveIn(io: Io): Steps<Failure | undefined> {
    if (!this.#displaces) return yield* tryRename(io, this.#path!, this.#lock);
    const made = yield* io.attempt("mkdir", this.#lock, 0o777);
    if (failed(made)) return made;
    const failure = yield* tryRename(io, this.#inner, io.paths.child(this.#lock, this.#token));
    if (!failure) yield* io.attempt("rmdir", this.#path!);
    return failure;
  }

  /** Returns whether its token is now the only one in the lock. If not, it is not in it. */
  *become(): Steps<boolean> {
    const io = this.#io;
    // After a long wait the token would look stale the moment that it became the holder.
    if (this.#path && !(yield* giveSign(io, this.#inner, io.fs.clock.now() + this.lead))) {
      yield* this.discard();
    }
    if (!this.#path) yield* this.#prepare();
    const refusal = this.refusal = yield* this.#moveIn(io.impatient);
    if (refusal && !failed(refusal, ...TAKEN, "ENOENT")) throw refusal;
    if (refusal) return false;
    this.#path = this.#lock;
    // `sweep` may have emptied it while this process was paused, and a union of disks merges names.
    const names = yield* listAnew(io.steady.hurried, this.#lock);
    if (names.length === 1 && names[0] === this.#token) this.#path = undefined;
    if (!this.#path) return true;
    yield* this.discard();
    return false;
  }

  /** What cannot be removed now is empty, and `sweep` or a waiter removes it later. */
  *discard(): Steps {
    if (!this.#path) return;
    yield* this.#io.steady.attempt("rmdir", this.#inner);
    yield* this.#io.impatient.attempt("rmdir", this.#path);
    this.#path = undefined;
  }
}
