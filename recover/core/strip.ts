import { BLOCK, eachBlock } from "../../atomic/core/disk/read_write.ts";
import type { TempFile } from "../../atomic/core/disk/temp_file.ts";
import type { NulScan } from "../../atomic/core/text/nuls.ts";
import type { Steps } from "../../runtime/drivers.ts";
import type { Io } from "../../runtime/io.ts";

/** Copies the file at `path`, which `scan` has been through, without its runs of NULs. */
export function* stripInto(io: Io, path: string, scan: NulScan, temp: TempFile): Steps {
  const { unit } = scan;
  // With room for the few zeros that are carried over from the block before.
  const kept = new Uint8Array(Math.min(BLOCK, scan.size + 4096) + 16);
  let offset = 0;
  let run = 0;
  /** In UTF-16, the zeros at the edges of a run are halves of the characters beside it. */
  const zerosToKeep = (end: number, atEnd: boolean): number => {
    if (!scan.isDamage(run, atEnd)) return run;
    return (unit - (end - run) % unit) % unit + (atEnd ? 0 : end % unit);
  };
  yield* eachBlock(io, path, (block) => {
    let used = 0;
    for (let i = 0; i < block.length; i++) {
      if (block[i] === 0) run++;
      else {
        for (let zeros = run && zerosToKeep(offset + i, false); zeros > 0; zeros--) {
          kept[used++] = 0;
        }
        kept[used++] = block[i]!;
        run = 0;
      }
    }
    offset += block.length;
    return temp.write(kept.subarray(0, used));
  }, () => offset >= scan.size);
  yield* temp.write(new Uint8Array(zerosToKeep(offset, true)));
}
