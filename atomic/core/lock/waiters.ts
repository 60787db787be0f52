// Fairness. Grabbing a free lock is fastest, but a busy holder would take it back forever. So a
// waiter that has waited long takes a ticket, and while there are tickets the oldest goes first.
// Exclusion never depends on any of this, which is why every error here is ignored.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { modeInside, shareLike } from "../disk/sharing.ts";
import { parseHolder } from "../disk/names.ts";

/** A ticket that is not refreshed for this long has lost its waiter. FAT counts in two seconds. */
const TICKET_STALE = 2500;
const TICKET = /^\d{15}-(.*)$/;

/** Whether `name` is a ticket whose waiter is gone; `undefined` if it is no ticket. */
export function* ticketExpired(io: Io, line: string, name: string): Steps<boolean | undefined> {
  const waiter = parseHolder(TICKET.exec(name)?.[1] ?? "");
  if (!waiter) return undefined;
  if (waiter.process && io.fs.processes.status(waiter.process) === "dead") return true;
  const stat = yield* io.attempt("lstat", io.paths.child(line, name));
  return !stat || failed(stat) || Math.abs(io.fs.clock.now() - stat.mtime) > TICKET_STALE;
}

export class Waiters {
  #io: Io;
  #path: string;
  #ticket: string;
  #joined = false;

  constructor(io: Io, path: string, token: string) {
    this.#io = io.impatient.hurried;
    this.#path = path;
    this.#ticket = `${String(Math.floor(io.fs.clock.now())).padStart(15, "0")}-${token}`;
  }

  /** Takes a ticket, or refreshes it. */
  *join(): Steps {
    const io = this.#io;
    const ticket = io.paths.child(this.#path, this.#ticket);
    if (this.#joined && !failed(yield* io.attempt("touch", ticket, io.fs.clock.now()))) return;
    try {
      const directory = io.paths.parent(this.#path);
      const parent = yield* io.call("stat", directory);
      const made = !failed(yield* io.attempt("mkdir", this.#path, modeInside(io, parent, 0o755)));
      const line = yield* io.call("lstat", this.#path);
      if (line?.kind !== "directory") return;

      this.#joined = true;
      if (made && parent) yield* shareLike(io, this.#path, line, directory, parent);
      yield* io.call("mkdir", ticket, 0o755);
    } catch (error) {
      if (!failed(error)) throw error;
    }
  }

  /** How many waiters come first, counting up to a few. `skip` tells those that cannot act. */
  *ahead(skip: (token: string) => boolean): Steps<number> {
    const io = this.#io;
    const line = yield* io.attempt("lstat", this.#path);
    if (failed(line) || line?.kind !== "directory") return 0;
    const names = yield* io.attempt("list", this.#path);
    if (failed(names)) return 0;
    let count = 0;
    let left = names.length;
    for (const name of names.sort()) {
      if (name >= this.#ticket || count === 4) break;
      const expired = yield* ticketExpired(io, this.#path, name);
      if (expired === false && !skip(name.slice(16))) count++;
      if (expired && !failed(yield* io.attempt("rmdir", io.paths.child(this.#path, name)))) left--;
    }
    if (left === 0) yield* io.attempt("rmdir", this.#path);
    return count;
  }

  *leave(): Steps {
    if (!this.#joined) return;
    yield* this.#io.attempt("rmdir", this.#io.paths.child(this.#path, this.#ticket));
    yield* this.#io.attempt("rmdir", this.#path);
  }
}
