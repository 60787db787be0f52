// Reading and writing whole runs of bytes, over calls that may each do only a part.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";

/** Large enough that the calls cost nothing, small enough to abort and report progress between. */
export const BLOCK = 1 << 20;
/** A single write takes at most this much, since runtimes refuse 2 GiB. */
export const LARGEST_WRITE = 8 * BLOCK;

const after = (at: number | undefined, done: number): [at?: number] =>
  at === undefined ? [] : [at + done];

/** It goes on from where the handle stands, unless it is given a place to write `at`. */
export function* writeAll(
  io: Io,
  handle: Handle,
  bytes: Uint8Array,
  wrote?: (count: number) => void,
  at?: number,
): Steps {
  const size = bytes.length;
  for (let done = 0; done < size;) {
    io.throwIfAborted();
    if (bytes.length !== size) throw new TypeError("data was detached or resized during the write");
    const rest = size > LARGEST_WRITE || done > 0
      ? bytes.subarray(done, done + LARGEST_WRITE)
      : bytes;
    // A full disk first shows as a short write. Only the next one says ENOSPC.
    const count = yield* io.call("write", handle, rest, ...after(at, done));
    if (count <= 0) throw new Failure("EIO", "the device accepted no data; check the disk");
    done += count;
    wrote?.(count);
  }
}

/** Fills `buffer`, and returns the part that was filled: less than all only at the end. */
export function* readFully(
  io: Io,
  handle: Handle,
  buffer: Uint8Array,
  at?: number,
): Steps<Uint8Array> {
  let filled = 0;
  while (filled < buffer.length) {
    io.throwIfAborted();
    const into = buffer.subarray(filled, filled + LARGEST_WRITE);
    const count = yield* io.call("read", handle, into, ...after(at, filled));
    if (count === 0) break;
    filled += count;
  }
  return buffer.subarray(0, filled);
}

/**
 * Hands a file to `each` in blocks, all in one buffer, until its end or until it has had `enough`.
 * Only the last can have an odd length.
 */
export function eachBlock(
  io: Io,
  path: string,
  each: (block: Uint8Array) => Steps | void,
  enough?: () => boolean,
): Steps {
  return io.withOpen(path, "read", function* (handle) {
    const { size } = yield* io.call("fstat", handle);
    const buffer = new Uint8Array(Math.min(BLOCK, Math.ceil((size + 1) / 4096) * 4096));
    for (let full = true; full && !enough?.();) {
      const block = yield* readFully(io, handle, buffer);
      full = block.length === buffer.length;
      const steps = block.length > 0 ? each(block) : undefined;
      if (steps) yield* steps;
    }
  });
}

/** Reads to the end, whatever size the file claims. More than `most` bytes is `EFBIG`. */
export function readAll(io: Io, path: string, most: number): Steps<Uint8Array> {
  return io.withOpen(path, "read", function* (handle) {
    let { size } = yield* io.call("fstat", handle);
    let bytes: Uint8Array = new Uint8Array(0);
    while (size <= most) {
      const buffer = new Uint8Array(Math.min(size + Math.max(bytes.length, 1), most + 1));
      buffer.set(bytes);
      size = bytes.length + (yield* readFully(io, handle, buffer.subarray(bytes.length))).length;
      bytes = buffer.subarray(0, size);
      if (size < buffer.length) return bytes;
    }
    throw new Failure("EFBIG", `it has ${size} bytes, and the limit is ${most}; raise maxBytes`);
  });
}

export function readStart(io: Io, path: string, most: number): Steps<Uint8Array> {
  return io.withOpen(path, "read", (handle) => readFully(io, handle, new Uint8Array(most)));
}
