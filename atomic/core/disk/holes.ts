// Copies a sparse file so that it stays sparse. The runtimes' own copies fill its holes.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle, Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { eachBlock, writeAll } from "./read_write.ts";

const PAGE = 4096;
/** A small file can lie in its inode, and take up no block at all. */
const LEAST_SAVING = 16 * PAGE;

export function hasHoles({ fs }: Io, stat: Stat | undefined): boolean {
  return !fs.windows && stat !== undefined &&
    stat.size - (stat.allocated ?? Infinity) >= LEAST_SAVING;
}

/** The runs of pages that hold something, as start and end. A last, short page counts as one. */
function* dataIn(block: Uint8Array): Generator<[number, number]> {
  const words = new Int32Array(block.buffer, block.byteOffset, block.length >> 2);
  const isHole = (start: number): boolean => {
    let any = Number(start + PAGE > block.length);
    for (let i = start >> 2, end = i + PAGE / 4; any === 0 && i < end; i++) any = words[i]!;
    return any === 0;
  };
  for (let start = 0; start < block.length; start += PAGE) {
    if (isHole(start)) continue;
    let end = start + PAGE;
    while (end < block.length && !isHole(end)) end += PAGE;
    yield [start, Math.min(end, block.length)];
    start = end;
  }
}

/** `to` is empty and open for appending, so making it longer leaves a hole and moves past that. */
export function* copyWithHoles(
  io: Io,
  source: string,
  to: Handle,
  copied?: (count: number) => void,
): Steps {
  let [offset, size] = [0, 0];
  yield* eachBlock(io, source, function* (block) {
    for (const [start, end] of dataIn(block)) {
      if (size < offset + start) yield* io.call("truncate", to, offset + start);
      yield* writeAll(io, to, block.subarray(start, end));
      size = offset + end;
    }
    offset += block.length;
    copied?.(block.length);
  });
  if (size < offset) yield* io.call("truncate", to, offset);
}
