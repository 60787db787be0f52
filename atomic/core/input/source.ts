// Takes the many shapes of `data` and hands them on as chunks. A source is claimed when the call is
// made, so that all it yields from then on is written, however long the call has to wait.

import { tagOf, wrongType } from "../../../runtime/checks.ts";
import type { Piece } from "./write_buffer.ts";

import type { Readable } from "node:stream";

/** Bytes up to this size are copied when the call starts, so the caller may reuse the buffer. */
const SNAPSHOT_LIMIT = 16 << 20;

export type Source =
  | { kind: "memory"; pieces: Piece[]; sizes: number[] }
  | { kind: "iterable"; iterator: Iterator<unknown>; open: boolean }
  /** A `Blob` has its bytes already, so it cannot be waiting for another call. */
  | { kind: "stream"; reader: Reader; open: boolean; isBlob: boolean };

interface Reader {
  next(): PromiseLike<{ done?: boolean; value?: unknown }>;
  /** Ends the reading. `early` tells the source to stop. */
  close(early: boolean): unknown;
}

/** What an object may have that is one of the kinds of `data`. */
interface Loose {
  [Symbol.iterator]?: unknown;
  [Symbol.asyncIterator]?: unknown;
  getReader?: unknown;
  stream?: unknown;
  arrayBuffer?: unknown;
  next?: unknown;
  pipe?: unknown;
}

type NodeStream = AsyncIterable<unknown> & Partial<Readable>;

/** Sources that can be read once, and were given to a call. Another would get only what is left. */
const claimed = new WeakSet<object>();

/** Goes by tag, not class, since a buffer may come from another realm. */
export function pieceOf(value: unknown): Piece | undefined {
  if (typeof value === "string") return value;
  if (value instanceof Uint8Array && value.length > 0) return value;
  const view = ArrayBuffer.isView(value) ? value : undefined;
  if (!view && !["ArrayBuffer", "SharedArrayBuffer"].includes(tagOf(value))) return undefined;
  const buffer = view?.buffer ?? value as ArrayBuffer;
  try {
    return new Uint8Array(buffer, view?.byteOffset ?? 0, (view ?? buffer).byteLength);
  } catch (cause) {
    throw new TypeError("data is a detached buffer, whose bytes are gone", { cause });
  }
}

export function chunkOf(value: unknown): Piece {
  const piece = pieceOf(value);
  if (piece === undefined) throw wrongType("Each chunk of data", "a string or bytes", value);
  return piece;
}

/** With `copy`, the caller may change its bytes afterwards. */
export function memorySource(given: Piece[], copy = true): Source {
  let budget = copy ? SNAPSHOT_LIMIT : -1;
  const pieces = given.map((piece) =>
    typeof piece === "string" || (budget -= piece.length) < 0 ? piece : new Uint8Array(piece)
  );
  return { kind: "memory", pieces, sizes: pieces.map((piece) => piece.length) };
}

function alreadyUsed(): TypeError {
  return new TypeError(
    "data is a stream or iterator that has already been read, or is being read; make a new one",
  );
}

/** Only a `Response` tells whether a stream has been read or cancelled. */
function unread(given: ReadableStream<unknown>): ReadableStream<unknown> {
  if (tagOf(given) !== "ReadableStream" || typeof Response !== "function") return given;
  try {
    const { body } = new Response(given as ReadableStream);
    // Older Buns move it to a new stream. A polyfill's body may be anything, and is not used.
    return body && "Bun" in globalThis ? body : given;
  } catch {
    throw alreadyUsed();
  }
}

function claimWebStream(given: ReadableStream<unknown>): Reader {
  const reader = unread(given).getReader();
  return {
    next: () => reader.read(),
    close(early) {
      const cancelled = early ? reader.cancel() : undefined;
      reader.releaseLock();
      return cancelled;
    },
  };
}

function claimIterable(data: AsyncIterable<unknown>): Reader {
  const iterator = data[Symbol.asyncIterator]();
  return { next: () => iterator.next(), close: (early) => early ? iterator.return?.() : undefined };
}

/** Destroying a server's request would cut the connection before the server could answer. */
function stopNodeStream(stream: NodeStream): boolean {
  const isRequest = "httpVersion" in stream && "method" in stream && Boolean(stream.method);
  if (isRequest) stream.removeAllListeners?.("readable").resume();
  // Its iterator would not hear `return` until its next chunk came.
  else stream.destroy?.();
  return !isRequest;
}

const lengthOf = (chunk: unknown): number => (chunk as { length?: number })?.length ?? 1;

function claimNodeStream(stream: NodeStream): Reader {
  const isOver = stream.readableEnded || (stream.destroyed && !stream.errored);
  if (isOver || stream.readableDidRead || stream.listenerCount?.("readable")) throw alreadyUsed();
  // Unheard, its error would end the process. Reading the stream reports it to us.
  stream.on?.("error", () => {});
  // This stops it from flowing. Its `data` listeners then get each chunk as we read it.
  stream.on?.("readable", () => {});
  // Nothing keeps other code from reading it too, but what that takes can be missed.
  let missed = 0;
  stream.on?.("data", (chunk) => missed += lengthOf(chunk));
  const { next, close } = claimIterable(stream);
  return {
    async next() {
      const result = await next();
      if (!result.done) missed -= lengthOf(result.value);
      else if (missed > 0) throw alreadyUsed();
      return result;
    },
    close: (early) => early && stopNodeStream(stream) && close(early),
  };
}

function claimStream(stream: Loose): Reader {
  if (stream.getReader) return claimWebStream(stream as ReadableStream<unknown>);
  return (stream.pipe ? claimNodeStream : claimIterable)(stream as NodeStream);
}

interface DomReader {
  result: ArrayBuffer;
  error: unknown;
  onloadend: () => void;
  readAsArrayBuffer(blob: Blob): void;
}

/** jsdom's `Blob` has no `stream`, and in older versions only a `FileReader` can read it. */
async function* wholeBlob(blob: Blob): AsyncGenerator<ArrayBuffer> {
  if (typeof blob.arrayBuffer === "function") return yield await blob.arrayBuffer();
  const reader = new (globalThis as unknown as { FileReader: new () => DomReader }).FileReader();
  await new Promise<void>((done) => {
    reader.onloadend = done;
    reader.readAsArrayBuffer(blob);
  });
  if (reader.error) throw reader.error;
  yield reader.result;
}

/** A `Blob` can be read at any time, and one of a file takes a descriptor while it is. */
function readLater(blob: Blob): Reader {
  let reader: Reader | undefined;
  return {
    next: () => (reader ??= claimStream(blob.stream?.() ?? wholeBlob(blob))).next(),
    close: (early) => reader?.close(early),
  };
}

/** The call that gets the source must read it with `pour`, or else pass it to `closeSource`. */
export function claimSource(sync: boolean, data: unknown): Source {
  const piece = pieceOf(data);
  // A Sync call is done with the bytes before its caller goes on.
  if (piece !== undefined) return memorySource([piece], !sync);
  if (Array.isArray(data)) return memorySource(Array.from(data, chunkOf), !sync);
  // A Map yields pairs, and an empty one would pass for an empty file.
  const pairs = ["Map", "URLSearchParams", "Headers", "FormData"].includes(tagOf(data));
  const loose: Loose = typeof data === "object" && data !== null && !pairs ? data : {};
  if (claimed.has(loose)) throw alreadyUsed();
  let source: Source;
  const isBlob = ["Blob", "File"].includes(tagOf(loose)) ||
    (typeof loose.stream === "function" && typeof loose.arrayBuffer === "function");
  if (!sync && (isBlob || loose[Symbol.asyncIterator] || loose.getReader)) {
    const reader = isBlob ? readLater(data as Blob) : claimStream(loose);
    source = { kind: "stream", reader, open: true, isBlob };
  } else if (loose[Symbol.iterator]) {
    const iterator = (data as Iterable<unknown>)[Symbol.iterator]();
    source = { kind: "iterable", iterator, open: true };
  } else {
    const kinds = sync ? "or an iterable of those" : "a Blob, or a stream or iterable";
    throw wrongType("data", `a string, bytes, ${kinds}`, data);
  }
  if (loose.next || loose.pipe || loose.getReader) claimed.add(loose);
  return source;
}

/** Claims `data` for the call that `make` sets up, and closes it if the call's arguments are wrong. */
export function withSource<T>(sync: boolean, data: unknown, make: (source: Source) => T): T {
  const source = claimSource(sync, data);
  try {
    return make(source);
  } catch (error) {
    closeSource(source);
    throw error;
  }
}

/** Lets go of a source, and tells it to stop unless it has `ended`. Can be repeated. */
export function closeSource(source: Source | undefined, ended = false): void {
  if (!source || source.kind === "memory" || !source.open) return;
  source.open = false;
  const close = async (): Promise<unknown> =>
    await (source.kind === "stream"
      ? source.reader.close(!ended)
      : ended || source.iterator.return?.());
  // Not awaited, since a stalled source may never answer. What stopped us is the error to report.
  close().catch(() => {});
}

/** Whether reading it runs the caller's own code. */
export function runsCallerCode(source: Source): boolean {
  return source.kind === "iterable" || (source.kind === "stream" && !source.isBlob);
}
