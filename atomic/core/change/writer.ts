// The state behind an open writer. Each method is the steps of one call on it.

import type { Attempt } from "../../../runtime/attempt.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import { Io } from "../../../runtime/io.ts";
import { fileOnly, GivenPath } from "../input/arguments.ts";
import { DEFAULT_SETTINGS, type Request } from "../input/settings.ts";
import type { Source } from "../input/source.ts";
import type { Hold } from "../lock/hold.ts";
import { type Job, ownFile } from "../order/job.ts";
import { Change } from "./change.ts";
import { type PendingFile, startPendingFile } from "./pending_file.ts";

export class Writer {
  #request: Request;
  #op: Change;
  #pending!: PendingFile;
  /** Once set, the writer is closed and has cleaned up. No `error` means that it committed. */
  #outcome: { error?: unknown } | undefined;
  tempPath = "";

  constructor(request: Request) {
    this.#request = request;
    this.#op = new Change(request);
  }

  /** Any failure ends the writer: a file that lacks a chunk must never be committed. */
  *#guarded(steps: () => Steps): Steps {
    try {
      this.#op.io.throwIfAborted();
      yield* steps();
    } catch (error) {
      yield* this.abort(error);
      throw this.#outcome?.error;
    }
  }

  /** The lock that the writer took for itself. */
  get #ownHold(): Hold | undefined {
    return this.#request.settings.held ? undefined : this.#op.hold;
  }

  openJob(): Job<void> {
    const request = this.#request;
    return {
      request,
      verb: "write",
      files: ownFile(request, "follows"),
      keeps: () => this.#ownHold,
      steps: ({ io }) => this.#open(io),
    };
  }

  /** The commit is what has a place among the other calls. `earlier` are the writer's own. */
  commitJob(earlier?: () => Promise<unknown> | undefined): Job<void> {
    const { io, path, settings } = this.#request;
    const held = settings.held ?? this.#op.hold;
    // A writer that has ended only repeats its outcome.
    if (this.#outcome) {
      const request = { io: io.steady, path, settings: DEFAULT_SETTINGS };
      return { request, verb: "write", files: [], steps: ({ io }) => this.#commit(io.progress) };
    }
    return {
      request: { io, path, settings: { ...settings, lock: undefined, held } },
      verb: "write",
      // A link on the way may have been repointed since the writer was opened.
      files: [{
        path: new GivenPath(io, "path", this.#op.target.path),
        follow: false,
        role: "changes",
      }],
      effect: "replaces",
      awaits: settings.validate && "content",
      restartable: true,
      steps: ({ io }) => this.#commit(io.progress, earlier),
    };
  }

  /** Call this at an abort, or once the commit has its place: what comes later is not the lock holder's. */
  letGo(): void {
    if (this.#ownHold) this.#ownHold.lent = false;
  }

  #open(io: Io): Steps {
    this.#op.io = io;
    return this.#guarded(function* (this: Writer) {
      yield* this.#op.open(fileOnly(this.#request.path));
      this.#pending = yield* startPendingFile(this.#op, { gather: false });
      this.tempPath = io.paths.show(this.#pending.temp.path);
      // The caller has no `Lock` that it could pass to other calls.
      if (this.#ownHold) this.#ownHold.owner = this;
    }.bind(this));
  }

  *write(source: () => Source): Steps {
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    if (this.#outcome) throw new TypeError("Cannot write to a writer that has committed");
    yield* this.#guarded(() => this.#pending.add(source()));
  }

  *#commit(attempt: Attempt, earlier?: () => Promise<unknown> | undefined): Steps {
    const { io } = this.#request;
    attempt.unrepeatable = true;
    yield* new Io(io.fs, io.sync, {}, attempt).wait(earlier?.());
    this.#op.io = new Io(io.fs, io.sync, io, attempt);
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    if (this.#outcome) return;
    yield* this.#guarded(() => this.#pending.temp.checkIdentity());
    yield* this.#guarded(() => this.#pending.commit(true));
    this.#outcome = {};
    yield* this.#op.close();
  }

  *abort(
    error: unknown = new Failure("ECANCELED", "its writer was aborted; open a new one"),
  ): Steps {
    if (this.#outcome) return;
    this.#outcome = { error };
    this.#outcome = { error: yield* this.#op.close({ error }) };
  }
}
