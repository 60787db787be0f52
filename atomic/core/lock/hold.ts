// A lock while it is held: noticing its loss, and letting it go.

import type { Attempt } from "../../../runtime/attempt.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { lookAt } from "../disk/look.ts";
import { parseHolder } from "../disk/names.ts";
import { heartbeatOf } from "./heartbeat.ts";
import { clearHolder, type Watch } from "./takeover.ts";

export const RELEASED = "the lock that was passed has been released; take it again";

export function lockLost(cause?: unknown): Failure {
  return new Failure(
    "ELOCKLOST",
    "its lock was taken over, because this process stalled for longer than `stale`; " +
      "try again, or raise `stale`",
    cause,
  );
}

/**
 * The tokens with which this thread holds a lock or is about to, and the attempts that use each.
 * There are several where a Sync call has moved in with an async one that has yet to clean up.
 */
export const ownTokensOf: (fs: FileSystem) => Map<string, Set<Attempt>> = perThread(() =>
  new Map()
);

export class Hold {
  /** The lock itself. */
  readonly path: string;
  readonly token: string;
  /** The token's directory. A file staged here can be committed only while the lock is held. */
  readonly directory: string;
  readonly stale: number | undefined;
  readonly lead: number;
  state: "held" | "lost" | "released" = "held";
  /** Whose calls count as made under it: its own, or those of the transaction that took it. */
  owner: object = this;
  /** The caller's code decides when to let go, and has not done so yet. */
  lent = false;
  onLost: (() => void) | undefined;
  /** Told when it has been lost or released. */
  onEnd: (() => void) | undefined;
  #fs: FileSystem;
  #user: Attempt;

  constructor(io: Io, path: string, token: string, lead: number) {
    this.#fs = io.fs;
    this.#user = io.progress;
    this.path = path;
    this.token = token;
    this.directory = io.paths.child(path, token);
    this.stale = parseHolder(token)?.stale;
    this.lead = lead;
  }

  /** A lock that cannot be kept fresh is let go at once. */
  *keep(io: Io): Steps<Hold> {
    try {
      heartbeatOf(io.fs).add(this, io.progress.inCallerCode);
      return this;
    } catch (error) {
      yield* this.release(io.steady);
      throw error;
    }
  }

  lose(): void {
    if (this.state !== "held") return;
    this.#end("lost");
    this.onEnd?.();
    this.onLost?.();
  }

  #end(state: "lost" | "released"): void {
    this.state = state;
    heartbeatOf(this.#fs).remove(this);
    this.lent = false;
  }

  /** Looks whether the lock is still ours. */
  *stands(io: Io): Steps<boolean> {
    if (this.state === "held" && !(yield* lookAt(io, this.directory))) this.lose();
    return this.state === "held";
  }

  /** Throws `ELOCKLOST` unless the lock is still ours. */
  *check(io: Io): Steps {
    if (yield* this.stands(io)) return;
    throw this.state === "lost" ? lockLost() : new Failure("ELOCKLOST", RELEASED);
  }

  /** A file of ours that has vanished was removed by whoever took the lock over. */
  *blame(io: Io, error: unknown): Steps<unknown> {
    if (!failed(error, "ENOENT")) return error;
    // Of two paths the first is the source. If that is the user's file, it may be what has gone.
    const [source, dest] = error.at;
    const directory = dest?.includes(this.token) ? io.paths.parent(dest) : this.directory;
    if (!source?.includes(this.token) && (yield* io.attempt("lstat", directory))) return error;
    this.lose();
    return error.because(this.state === "released" ? RELEASED : lockLost().reason, "ELOCKLOST");
  }

  /** Returns what went wrong, if anything did. The lock then goes stale like a dead holder's. */
  *release(io: Io): Steps<Failure | undefined> {
    if (this.state === "released") return undefined;
    const wasHeld = this.state === "held";
    this.#end("lost");
    const own = ownTokensOf(this.#fs);
    const users = own.get(this.token);
    users?.delete(this.#user);
    try {
      if (users?.size) return undefined;
      const removed = yield* io.attempt("rmdir", this.directory);
      if (failed(removed, "ENOENT", "ENOTDIR")) {
        if (wasHeld) this.onLost?.();
      } else if (failed(removed)) yield* clearHolder(io, this.directory);
      // An empty lock is free anyway, and this fails harmlessly if the next holder has moved in.
      yield* io.impatient.attempt("rmdir", this.path);
      return undefined;
    } catch (error) {
      if (failed(error)) return error;
      throw error;
    } finally {
      if (!users?.size) own.delete(this.token);
      this.#end("released");
      this.onEnd?.();
    }
  }
}

/** Whether the lock that `watch` looks at has a holder that is going to move on. */
export function* writerAtWork(io: Io, watch: Watch): Steps<boolean> {
  for (const name of yield* watch.entries()) {
    // This thread's own async call cannot go on while a Sync call waits.
    if (ownTokensOf(io.fs).has(name)) return !io.blocking;
    if (!(yield* watch.abandoned(name))) return true;
  }
  return false;
}
