// Reads a part of a file, at a cost that does not depend on the rest.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { LARGEST_WRITE, readFully } from "./read_write.ts";

export interface Range {
  handle: Handle;
  start: number;
  length: number;
}

/** The part of `range` that begins `skip` bytes in, and has at most `most`. */
export function partOf({ handle, start, length }: Range, skip: number, most = Infinity): Range {
  return { handle, start: start + skip, length: Math.max(Math.min(length - skip, most), 0) };
}

/** Returns less than the range only at the end of the file. */
export function readRange(io: Io, { handle, start, length }: Range): Steps<Uint8Array> {
  return readFully(io.steady, handle, new Uint8Array(length), start);
}

/** Hands all of a range to `each`, in blocks that one write can take, with their places in it. */
export function* eachBlockOf(
  io: Io,
  range: Range,
  each: (block: Uint8Array, at: number) => Steps | void,
): Steps {
  for (let at = 0; at < range.length; at += LARGEST_WRITE) {
    const part = partOf(range, at, LARGEST_WRITE);
    const block = yield* readRange(io, part);
    if (block.length < part.length) {
      throw new Failure("ESTALE", "a file shrank while it was read; try again");
    }
    yield* each(block, at) ?? [];
  }
}
