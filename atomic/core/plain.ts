// The commonest call: a little data, and no option that needs a lock, a stream or a second file.
// It makes the same changes as the general way through site.ts and draft.ts, without their layers,
// each of which a process has to compile on its first write and to pass on every other.

import type { Steps } from "../../runtime/drivers.ts";
import { BLOCK } from "./files.ts";
import { hasRecord } from "./pending/record.ts";
import { change, renameOver } from "./place.ts";
import { DEFAULT_SETTINGS, type Request, type Settings } from "./settings.ts";
import { TEXT_BLOCK } from "./sink.ts";
import type { Piece, Source } from "./source.ts";
import { Stage } from "./stage.ts";
import type { Target } from "./target.ts";
import { encodeUtf8 } from "./text/encodings.ts";

/** Any other setting, also one that is added later, must have its default. */
const HONOURED: ReadonlySet<string> = new Set<keyof Settings>(["durability", "mode", "mtime"]);

function isPlain(settings: Settings): boolean {
  if (settings === DEFAULT_SETTINGS) return true;
  let key: keyof Settings;
  for (key in settings) {
    if (settings[key] !== DEFAULT_SETTINGS[key] && !HONOURED.has(key)) return false;
  }
  return true;
}

/** The data of a plain write, which one system call can take. Otherwise `undefined`. */
export function plainData({ io, path, settings }: Request, source: Source): Piece | undefined {
  if (source.kind !== "memory" || source.pieces.length !== 1) return undefined;
  if (io.signal || path.directoryOnly || !isPlain(settings)) return undefined;
  const piece = source.pieces[0]!;
  const most = typeof piece === "string" ? piece.isWellFormed() ? TEXT_BLOCK : 0 : BLOCK;
  return piece.length > 0 && piece.length <= most && piece.length === source.sizes[0]
    ? piece
    : undefined;
}

/** Whether the target is a file that may be replaced, or is free to become one. */
export function isPlainTarget({ stat, missing }: Target): boolean {
  return stat ? stat.kind === "file" && (stat.mode & 0o222) !== 0 : missing.length === 0;
}

/** The target must be plain. Returns false, with nothing changed, if it needs the general way. */
export function* writePlain(request: Request, target: Target, data: Piece): Steps<boolean> {
  const { io, settings } = request;
  const old = target.stat;
  const metadata = { mode: settings.mode, mtime: settings.mtime, like: old };
  const stage = new Stage(io, target.directory);
  let placed = false;
  try {
    yield* stage.create(metadata);
    // Only now, since in a crowd the call may have waited long for its descriptor.
    if (yield* hasRecord(io, target.path, old)) return false;
    // It may have been missing only for a swap that has ended since.
    if (!old && (yield* io.call("lstat", target.path))) return false;
    yield* stage.write(typeof data === "string" ? encodeUtf8(data) : data);
    yield* stage.seal(metadata, settings.durability !== "none");
    const site = { io, settings, target, old };
    yield* change(site, () => renameOver(site, stage));
    return placed = true;
  } finally {
    if (!placed) yield* stage.dispose();
  }
}
