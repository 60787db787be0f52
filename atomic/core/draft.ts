import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import type { Io } from "../../runtime/io.ts";
import { checkDigest, expectedDigests } from "./checksums.ts";
import { commit } from "./commit.ts";
import { readStart } from "./files.ts";
import { asCopied } from "./metadata.ts";
import type { Context } from "./pending/previous.ts";
import { digestOf } from "./sha256.ts";
import { Sink } from "./sink.ts";
import type { Site } from "./site.ts";
import { pour, type Source } from "./source.ts";
import type { Stage } from "./stage.ts";
import { unmarkedWide, unsupportedMark } from "./text/decode.ts";
import { type Encode, encoderFor } from "./text/encodings.ts";
import { markOf, wideOrder } from "./text/marks.ts";

/** The next version of a file while it is being written. */
export class Draft {
  readonly stage: Stage;
  #site: Site;
  #sink: Sink;
  #context: Context;

  constructor(site: Site, stage: Stage, sink: Sink, context: Context) {
    this.#site = site;
    this.stage = stage;
    this.#sink = sink;
    this.#context = context;
  }

  add(source: Source): Steps {
    return pour(this.#site.io, source, this.#sink);
  }

  flush(): Steps {
    return this.#sink.flush(true);
  }

  /** `late` says that the caller's code has run since the target was looked at. */
  *commit(late: boolean): Steps {
    yield* this.flush();
    if (late) yield* this.#site.refresh();
    yield* commit(this.#site, this.stage, this.#context);
  }
}

export interface DraftOptions extends Context {
  /** All the data is at hand. */
  gather: boolean;
  /** In place of the `encoding` option. */
  encoding?: string | undefined;
  /** In an append, the file to start from, if it is not the target. */
  base?: string | undefined;
}

const refusing = (failure: Failure): Encode => () => {
  throw failure;
};

/** Encodes text as the file already is. Bytes can be added to any file, so only text is refused. */
function* continuing(io: Io, path: string, given: string | undefined): Steps<Encode | undefined> {
  const start = yield* readStart(io, path, 256);
  if (start.length === 0) return undefined;
  const mark = markOf(start);
  if (mark) return mark.length === 4 ? refusing(unsupportedMark()) : encoderFor(mark.encoding);
  if (given) return encoderFor(given === "utf-16" ? wideOrder(start) ?? given : given);
  const order = start.length >= 4 ? wideOrder(start, 0.75) : undefined;
  return order ? refusing(new Failure("EILSEQ", unmarkedWide(order))) : encoderFor("utf-8");
}

/** Otherwise the new checksum would vouch for the damage. */
function* verifyOld({ io, target }: Site, copy: string): Steps {
  const expected = yield* expectedDigests(io, target.path);
  if (expected) checkDigest(io, target.path, yield* digestOf(io, copy), expected);
}

export function* startDraft(site: Site, options: DraftOptions): Steps<Draft> {
  const { io, settings } = site;
  site.checkReplaceable();
  const { append, base, encoding = settings.encodings[0] } = options;
  const stage = yield* site.stage();
  let encode: Encode | undefined;
  if (append && !base) refuseLink(site);
  if (append && (base || site.old)) {
    yield* stage.copy(base ?? site.target.path, site.metadata);
    if (!base) site.target.stat = yield* asCopied(io, site.target.path, site.old!);
    if (settings.checksum && !base) yield* verifyOld(site, stage.path);
    encode = yield* continuing(io, stage.path, encoding);
  } else yield* stage.create(site.metadata);
  const marked = !encode && encoding === "utf-16";
  const sink = new Sink(stage, encode ?? encoderFor(encoding ?? "utf-8"), options.gather, marked);
  return new Draft(site, stage, sink, options);
}

/** For calls that build on the old content, of which a link that is not followed has none. */
export function refuseLink({ target }: Site): void {
  if (target.stat?.kind !== "symbolic link") return;
  throw new Failure("ELOOP", "it is a symbolic link, and followSymlinks is false");
}

export function* writeFrom(site: Site, source: Source, context: Context): Steps {
  // A lone piece has nothing to be gathered with, and goes to the file without another copy.
  const gather = source.kind === "memory" ? source.pieces.length > 1 : source.kind === "iterable";
  const draft = yield* startDraft(site, { ...context, gather });
  yield* draft.add(source);
  yield* draft.commit(source.kind !== "memory");
}
