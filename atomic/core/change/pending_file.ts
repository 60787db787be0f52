import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import { asCopied } from "../disk/access.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { pour } from "../input/pour.ts";
import type { Source } from "../input/source.ts";
import { WriteBuffer } from "../input/write_buffer.ts";
import type { ContentFacts } from "../record/previous.ts";
import { type Encode, encoderFor } from "../text/encodings.ts";
import { checkDigest, expectedDigests } from "../versions/checksums.ts";
import type { Change } from "./change.ts";
import { commit } from "./commit.ts";
import { continuing } from "./encoding.ts";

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
  /** In an append, a sealed file to go on with, in place of a copy of the target. */
  base?: TempFile | undefined;
}

/** Otherwise the new checksum would vouch for the damage. */
export function* verifyOld({ io, target }: Change, copy: string): Steps {
  const expected = yield* expectedDigests(io, target.path);
  if (expected) checkDigest(io, target.path, yield* digestOf(io, copy), expected);
}

/** `encode` is how the file goes on, unless it is new or empty. */
export function bufferFor(
  temp: TempFile,
  encode: Encode | undefined,
  [first = "utf-8"]: string[],
  gather: boolean,
): WriteBuffer {
  return new WriteBuffer(temp, encode ?? encoderFor(first), gather, !encode && first === "utf-16");
}

export function* startPendingFile(op: Change, options: PendingFileOptions): Steps<PendingFile> {
  const { io, settings } = op;
  op.checkReplaceable();
  const { append, base, encoding, gather } = options;
  const encodings = encoding ? [encoding] : settings.encodings;
  const temp = base ?? (yield* op.tempFileForContent());
  if (append && !base) refuseLink(op);
  if (base) {
    base.onWrite = op.progressReporter();
    yield* base.reopen();
  } else if (append && op.old) {
    yield* temp.copy(op.target.path, op.metadata);
    op.target.stat = yield* asCopied(io, op.target.path, op.old);
    if (settings.checksum) yield* verifyOld(op, temp.path);
  } else yield* temp.create(op.metadata);
  const encode = base || (append && op.old)
    ? yield* continuing(io, temp.path, encodings)
    : undefined;
  return new PendingFile(op, temp, bufferFor(temp, encode, encodings, gather), options);
}

/** For calls that build on the old content, of which a link that is not followed has none. */
export function refuseLink({ target }: Change): void {
  if (target.stat?.kind !== "symbolic link") return;
  throw new Failure("ELOOP", "it is a symbolic link, and followSymlinks is false");
}
