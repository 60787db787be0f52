// Reads a source into a write buffer.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import { chunkOf, closeSource, type Source } from "./source.ts";
import type { WriteBuffer } from "./write_buffer.ts";

/** Reads `source` to its end. The last of it may still be in the buffer. */
export function* pour(io: Io, source: Source, buffer: WriteBuffer): Steps {
  if (source.kind === "memory") {
    for (const [i, piece] of source.pieces.entries()) {
      if (piece.length !== source.sizes[i]) {
        throw new TypeError("data was detached or resized before it could be written");
      }
      if (buffer.add(piece)) yield* buffer.flush();
    }
    return;
  }
  if (source.kind === "iterable") {
    for (let next; !(next = source.iterator.next()).done;) {
      if (buffer.add(chunkOf(next.value))) yield* buffer.flush();
    }
  } else {
    // Small chunks gather here, without a trip through the driver for each.
    const fill = async (): Promise<boolean> => {
      for (;;) {
        const next = await source.reader.next();
        if (next.done || !source.open) return true;
        if (buffer.add(chunkOf(next.value))) return false;
      }
    };
    while (!(yield* io.wait(fill()))) yield* buffer.flush();
  }
  closeSource(source, true);
}
