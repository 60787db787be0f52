// Overwrites a file where it is, from the redo copy in its record.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import { eachBlock, writeAll } from "../files.ts";
import { applyMetadata, setMode } from "../metadata.ts";
import { quietly } from "../scratch.ts";
import type { Site } from "../site.ts";
import type { Pending } from "./record.ts";

export interface Overwriting {
  head: Handle;
  /** The adapter cannot seek, so the part beyond the old end goes through a second descriptor. */
  tail: Handle;
}

/** Opens the target to be overwritten. `force` or `mode` has allowed it if it is read-only. */
export function* withTargetOpen(site: Site, use: (file: Overwriting) => Steps): Steps {
  const { io, target } = site;
  const { mode } = site.old!;
  let opened = (mode & 0o222) !== 0;
  const restore = (): Steps => setMode(io.steady, target.path, mode);
  if (!opened) yield* setMode(io, target.path, mode | 0o200);
  try {
    yield* io.withOpen(
      target.path,
      "update",
      (head) =>
        io.withOpen(target.path, "append", function* (tail) {
          if (!opened) yield* restore();
          opened = true;
          yield* use({ head, tail });
        }),
    );
  } finally {
    if (!opened) yield* quietly(restore());
  }
}

/**
 * The record must be on disk before the first byte is overwritten. Where Windows cannot sync a
 * directory, flushing a new file does it, since NTFS writes its log of names in order.
 */
export function* barrier({ site, durable }: Pending): Steps {
  if (!site.io.fs.windows || !durable) return;
  yield* (yield* site.stageBytes(new Uint8Array(1), undefined, true)).dispose();
}

/** Writes what lies beyond the old end. A full disk shows here, while it can still be undone. */
export function* extend(pending: Pending, { tail }: Overwriting, size: number): Steps {
  const { io } = pending.site;
  let offset = 0;
  yield* eachBlock(io, pending.part("redo"), (block) => {
    const skip = Math.max(size - offset, 0);
    offset += block.length;
    return writeAll(io, tail, block.subarray(skip));
  });
}

/** Writes the first `count` bytes, and finishes the file. */
export function* overwrite(pending: Pending, { head }: Overwriting, count = Infinity): Steps {
  const { site, plan } = pending;
  const { io } = site;
  let size = 0;
  yield* eachBlock(io, pending.part("redo"), function* (block) {
    const part = block.subarray(0, Math.max(count - size, 0));
    size += block.length;
    // No fence reaches a descriptor, so look at the lock as often as is cheap.
    yield* site.hold!.check(io);
    yield* writeAll(io, head, part);
  });
  yield* site.hold!.check(io);
  yield* io.call("truncate", head, size);
  yield* applyMetadata(io, head, { ...plan.metadata, like: site.old });
  if (pending.durable) yield* io.call("sync", head);
}
