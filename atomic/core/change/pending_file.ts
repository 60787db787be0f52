import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { asCopied } from "../disk/access.ts";
import { readStart } from "../disk/read_write.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { pour } from "../input/pour.ts";
import type { Source } from "../input/source.ts";
import { WriteBuffer } from "../input/write_buffer.ts";
import type { ContentFacts } from "../record/previous.ts";
import { unmarkedWide, unsupportedMark } from "../text/decode.ts";
import { type Encode, encoderFor } from "../text/encodings.ts";
import { markOf, wideOrder } from "../text/marks.ts";
import { checkDigest, expectedDigests } from "../versions/checksums.ts";
import type { Change } from "./change.ts";
import { commit } from "./commit.ts";

/** The next version of a file while it is being written. */
export class PendingFile {
  readonly temp: TempFile;
  #op: Change;
  #buffer: WriteBuffer;
  #facts: ContentFacts;

  constructor(op: Change, temp: TempFile, buffer: WriteBuffer, facts: ContentFacts) {
    this.#op = op;
    this.temp = temp;
    this.#buffer = buffer;
    this.#facts = facts;
  }

  add(source: Source): Steps {
    return pour(this.#op.io, source, this.#buffer);
  }

  flush(): Steps {
    return this.#buffer.flush(true);
  }

  /** `late` says that the caller's code has run since the target was looked at. */
  *commit(late: boolean): Steps {
    yield* this.flush();
    yield* this.#op.io.wait(this.#op.io.progress.overtaker);
    if (late) yield* this.#op.refresh();
    yield* commit(this.#op, this.temp, this.#facts);
  }
}

export interface PendingFileOptions extends ContentFacts {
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
function* verifyOld({ io, target }: Change, copy: string): Steps {
  const expected = yield* expectedDigests(io, target.path);
  if (expected) checkDigest(io, target.path, yield* digestOf(io, copy), expected);
}

export function* startPendingFile(op: Change, options: PendingFileOptions): Steps<PendingFile> {
  const { io, settings } = op;
  op.checkReplaceable();
  const { append, base, encoding = settings.encodings[0] } = options;
  const temp = yield* op.tempFileForContent();
  let encode: Encode | undefined;
  if (append && !base) refuseLink(op);
  if (append && (base || op.old)) {
    yield* temp.copy(base ?? op.target.path, op.metadata);
    if (!base) op.target.stat = yield* asCopied(io, op.target.path, op.old!);
    if (settings.checksum && !base) yield* verifyOld(op, temp.path);
    encode = yield* continuing(io, temp.path, encoding);
  } else yield* temp.create(op.metadata);
  const marked = !encode && encoding === "utf-16";
  const buffer = new WriteBuffer(
    temp,
    encode ?? encoderFor(encoding ?? "utf-8"),
    options.gather,
    marked,
  );
  return new PendingFile(op, temp, buffer, options);
}

/** For calls that build on the old content, of which a link that is not followed has none. */
export function refuseLink({ target }: Change): void {
  if (target.stat?.kind !== "symbolic link") return;
  throw new Failure("ELOOP", "it is a symbolic link, and followSymlinks is false");
}
