import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import { commit } from "./commit.ts";
import { encodeUtf8, Sink } from "./sink.ts";
import type { Site } from "./site.ts";
import { pour, type Source } from "./source.ts";
import type { Stage } from "./stage.ts";

/** The next version of a file while it is being written. */
export class Draft {
  readonly stage: Stage;
  #site: Site;
  #sink: Sink;

  constructor(site: Site, stage: Stage, sink: Sink) {
    this.#site = site;
    this.stage = stage;
    this.#sink = sink;
  }

  add(source: Source): Steps {
    return pour(this.#site.io, source, this.#sink);
  }

  /** `late` says that the caller's code has run since the target was looked at. */
  *commit(late: boolean): Steps {
    yield* this.#sink.flush(true);
    if (late) yield* this.#site.refresh();
    yield* commit(this.#site, this.stage);
  }
}

export interface DraftOptions {
  /** Start from the file's present content. */
  append?: boolean;
  /** All the data is at hand. */
  gather: boolean;
}

export function* startDraft(site: Site, { append, gather }: DraftOptions): Steps<Draft> {
  site.checkReplaceable();
  if (append) refuseLink(site);
  const stage = yield* site.stage();
  if (append && site.old) yield* stage.copy(site.target.path, site.metadata);
  else yield* stage.create(site.metadata);
  return new Draft(site, stage, new Sink(stage, encodeUtf8, gather));
}

/** For calls that build on the old content, of which a link that is not followed has none. */
export function refuseLink({ target }: Site): void {
  if (target.stat?.kind !== "symbolic link") return;
  throw new Failure("ELOOP", "it is a symbolic link, and followSymlinks is false");
}

export function* writeFrom(site: Site, source: Source, append: boolean): Steps {
  const draft = yield* startDraft(site, { append, gather: source.kind !== "stream" });
  yield* draft.add(source);
  yield* draft.commit(source.kind !== "memory");
}
