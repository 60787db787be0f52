// Stages a copy of a file, and checks it against its source.

import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import type { Stat } from "../../runtime/file_system.ts";
import type { Io } from "../../runtime/io.ts";
import { finishStage, install } from "./commit.ts";
import { asCopied } from "./metadata.ts";
import { digestOf } from "./sha256.ts";
import type { Site } from "./site.ts";
import { sameVersion } from "./target.ts";

/** A regular file, and how it was before the copy began. */
export interface Original {
  path: string;
  stat: Stat;
}

export function sourceChanged(): Failure {
  return new Failure(
    "ECORRUPT",
    "the source changed during the copy; try again when it is at rest",
  );
}

export function* verifyCopy(io: Io, { path, stat }: Original, copy: string): Steps {
  const same = (yield* digestOf(io, copy)) === (yield* digestOf(io, path));
  if (!sameVersion(stat, yield* io.call("lstat", path))) throw sourceChanged();
  if (same) return;
  throw new Failure("ECORRUPT", "the copy differs from the source; try again, and check the disks");
}

/** `whole` also keeps the source's owner and time, as a move does. */
export function* copyFrom(
  site: Site,
  original: Original,
  { verify, whole }: { verify: boolean; whole: boolean },
): Steps {
  const { io, settings } = site;
  site.checkReplaceable();
  site.model = original.stat;
  const stage = yield* site.stage();
  yield* stage.copy(original.path, site.metadata, Boolean(settings.onProgress ?? io.signal));
  const stat = site.model = yield* asCopied(io, original.path, original.stat);
  if (verify) yield* verifyCopy(io, original, stage.path);
  yield* site.refresh();
  if (!whole) {
    // Node's copy has the source's owner and time, and Deno's does not. The enclosure shows ours.
    const ours = site.old ?? (yield* io.call("lstat", io.paths.parent(stage.path))) ?? stat;
    const { uid, gid } = settings.owner ?? ours;
    const foreign = (uid === stat.uid ? 0 : 0o4000) | (gid === stat.gid ? 0 : 0o2000);
    site.model = { mode: stat.mode & ~foreign, uid, gid };
  }
  site.settings = {
    ...settings,
    mtime: settings.mtime ?? (whole ? stat.mtime : io.fs.clock.now()),
  };
  yield* finishStage(site, stage);
  yield* install(site, stage, {});
}
