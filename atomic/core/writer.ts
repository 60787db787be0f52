// The state behind an open writer. Each method is the steps of one call on it.

import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import { type Draft, startDraft } from "./draft.ts";
import type { Job } from "./job.ts";
import type { Request } from "./settings.ts";
import { fileOnly, Site } from "./site.ts";
import type { Source } from "./source.ts";

export class Writer {
  #request: Request;
  #site: Site;
  #draft!: Draft;
  /** Once set, the writer is closed and has cleaned up. No `error` means that it committed. */
  #outcome: { error?: unknown } | undefined;
  tempPath = "";

  constructor(request: Request) {
    this.#request = request;
    this.#site = new Site(request);
  }

  /** Any failure ends the writer: a file that lacks a chunk must never be committed. */
  *#guarded(steps: () => Steps): Steps {
    try {
      this.#site.io.signal?.throwIfAborted();
      yield* steps();
    } catch (error) {
      yield* this.abort(error);
      throw this.#outcome?.error;
    }
  }

  /** The job of one call on this writer. Only opening and committing queue with other calls. */
  job(steps: () => Steps, queued = false): Job<void> {
    const { path, settings } = this.#request;
    const held = settings.held ?? this.#site.hold;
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
      yield* this.#site.enter(fileOnly(this.#request.path));
      this.#draft = yield* startDraft(this.#site, { gather: false });
      this.tempPath = this.#site.io.paths.show(this.#draft.stage.path);
      this.#site.hold?.lend();
    }.bind(this));
  }

  *write(source: () => Source): Steps {
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    if (this.#outcome) throw new TypeError("Cannot write to a writer that has committed");
    yield* this.#guarded(() => this.#draft.add(source()));
  }

  *commit(): Steps {
    if (this.#outcome && "error" in this.#outcome) throw this.#outcome.error;
    if (this.#outcome) return;
    yield* this.#guarded(() => this.#draft.stage.checkIdentity());
    yield* this.#guarded(() => this.#draft.commit(true));
    this.#outcome = {};
    yield* this.#site.leave();
  }

  *abort(
    error: unknown = new Failure("ECANCELED", "its writer was aborted; open a new one"),
  ): Steps {
    if (this.#outcome) return;
    this.#outcome = { error };
    this.#outcome = { error: yield* this.#site.leave({ error }) };
  }
}
