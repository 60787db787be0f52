// Takes the many shapes of `data` and hands them on as chunks.

import { wrongType } from "../../../runtime/checks.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import type { Piece, WriteBuffer } from "./write_buffer.ts";

/** Bytes up to this size are copied when the call starts, so the caller may reuse the buffer. */
const SNAPSHOT_LIMIT = 16 << 20;

export type Source =
  | { kind: "memory"; pieces: Piece[]; sizes: number[] }
  | { kind: "iterable"; data: Iterable<unknown> }
  | { kind: "stream"; data: AsyncIterable<unknown> | ReadableStream<unknown> | Blob };

interface Loose {
  [Symbol.iterator]?: unknown;
  [Symbol.asyncIterator]?: unknown;
  getReader?: unknown;
  stream?: unknown;
  arrayBuffer?: unknown;
  next?: unknown;
  pipe?: unknown;
  on?: (event: string, listener: () => void) => void;
  destroy?: () => void;
  readableEnded?: boolean;
}

/** Sources that can be read once, and were. A retry with one would write only what it had left. */
const spent = new WeakSet<object>();

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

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

type Copy = (bytes: Uint8Array) => Uint8Array;

const ownCopy: Copy = (bytes) => new Uint8Array(bytes);

export function memorySource(given: Piece[], copy: Copy = ownCopy): Source {
  let budget = SNAPSHOT_LIMIT;
  const pieces = given.map((piece) =>
    typeof piece === "string" || (budget -= piece.length) < 0 ? piece : copy(piece)
  );
  return { kind: "memory", pieces, sizes: pieces.map((piece) => piece.length) };
}

/** `later` copies the bytes of an async call. */
export function sourceOf(io: Io, data: unknown, later: Copy = ownCopy): Source {
  const piece = pieceOf(data);
  // A Sync call is done with the bytes before its caller goes on.
  const copy: Copy = io.blocking ? (bytes) => bytes : later;
  if (piece !== undefined) return memorySource([piece], copy);
  if (Array.isArray(data)) return memorySource(Array.from(data, chunkOf), copy);
  // A Map yields pairs, and an empty one would pass for an empty file.
  const pairs = ["Map", "URLSearchParams", "Headers", "FormData"].includes(tagOf(data));
  const loose: Loose = typeof data === "object" && data !== null && !pairs ? data : {};
  if (spent.has(loose) || loose.readableEnded) {
    throw new TypeError("data is a stream or iterator that has already been read; make a new one");
  }
  if (!io.blocking && (loose[Symbol.asyncIterator] || loose.getReader || isBlob(loose))) {
    // Unheard, a Node stream's error ends the process. Reading the stream reports it to us.
    if (loose.pipe) loose.on?.("error", () => {});
    return { kind: "stream", data: data as AsyncIterable<unknown> };
  }
  if (loose[Symbol.iterator]) return { kind: "iterable", data: data as Iterable<unknown> };
  const kinds = io.blocking ? "or an iterable of those" : "a Blob, or a stream or iterable";
  throw wrongType("data", `a string, bytes, ${kinds}`, data);
}

function isBlob(loose: Loose): boolean {
  return typeof loose.stream === "function" && typeof loose.arrayBuffer === "function";
}

interface Puller {
  next(): PromiseLike<{ done?: boolean; value?: unknown }>;
  /** Ends the reading. `early` tells the source to stop. */
  close(early: boolean): unknown;
}

function pullerOf(data: AsyncIterable<unknown> | ReadableStream<unknown> | Blob): Puller {
  const loose = data as Loose;
  const stream = isBlob(loose) ? (data as Blob).stream() : data as Exclude<typeof data, Blob>;
  if ("getReader" in stream) {
    const reader = stream.getReader();
    spent.add(stream);
    return {
      next: () => reader.read(),
      close(early) {
        const cancelled = early ? reader.cancel() : undefined;
        reader.releaseLock();
        return cancelled;
      },
    };
  }
  const iterator = stream[Symbol.asyncIterator]();
  if (loose.next || loose.pipe) spent.add(data);
  return {
    next: () => iterator.next(),
    close(early) {
      // A Node stream's iterator would not hear `return` until its next chunk came.
      if (early && loose.pipe) loose.destroy?.();
      return early ? iterator.return?.() : undefined;
    },
  };
}

function* pourStream(io: Io, puller: Puller, buffer: WriteBuffer): Steps {
  let stopped = false;
  let done = false;
  // Small chunks gather here, without a trip through the driver for each.
  const fill = async (): Promise<boolean> => {
    for (;;) {
      const next = await puller.next();
      if (next.done || stopped) return true;
      if (buffer.add(chunkOf(next.value))) return false;
    }
  };
  try {
    while (!(done = yield* io.wait(fill()))) yield* buffer.flush();
  } finally {
    stopped = true;
    // Not awaited, since a stalled source may never answer. What stopped us is the error to report.
    (async () => await puller.close(!done))().catch(() => {});
  }
}

/** Reads `source` to its end. The last of it may still be in the sink's buffer. */
export function* pour(io: Io, source: Source, buffer: WriteBuffer): Steps {
  if (source.kind === "stream") return yield* pourStream(io, pullerOf(source.data), buffer);
  if (source.kind === "iterable") {
    if ((source.data as Loose).next) spent.add(source.data);
    for (const chunk of source.data) if (buffer.add(chunkOf(chunk))) yield* buffer.flush();
    return;
  }
  for (let i = 0; i < source.pieces.length; i++) {
    const piece = source.pieces[i]!;
    if (piece.length !== source.sizes[i]) {
      throw new TypeError("data was detached or resized before it could be written");
    }
    if (buffer.add(piece)) yield* buffer.flush();
  }
}
