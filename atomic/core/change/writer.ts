// The state behind an open writer. Each method is the steps of one call on it.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import { fileOnly } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import type { Source } from "../input/source.ts";
import type { Job } from "../order/job.ts";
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
      this.#op.io.signal?.throwIfAborted();
      yield* steps();
    } catch (error) {
      yield* this.abort(error);
      throw this.#outcome?.error;
    }
  }

  /** The job of one call on this writer. Only opening and committing queue with other calls. */
  job(steps: () => Steps, queued = false): Job<void> {
    const { path, settings } = this.#request;
    const held = settings.held ?? this.#op.hold;
    return {
      // The steps look at the signal themselves, so that they clean up when it has aborted.
      request: {
        io: this.#request.io.steady,
        path,
        settings: held ? { ...settings, lock: undefined, held } : settings,
      },
      verb: "write",
      places: queued ? undefined : [],
      awaits: settings.validate && "content",
      steps,
    };
  }

  open(): Steps {
    return this.#guarded(function* (this: Writer) {
      yield* this.#op.open(fileOnly(this.#request.path));
      this.#pending = yield* startPendingFile(this.#op, { gather: false });
      this.tempPath = this.#op.io.paths.show(this.#pending.temp.path);
      this.#op.hold?.lend();
    }.bind(this));
  }

  *write(source: () => Source): Steps {
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    if (this.#outcome) throw new TypeError("Cannot write to a writer that has committed");
    yield* this.#guarded(() => this.#pending.add(source()));
  }

  *commit(): Steps {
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
