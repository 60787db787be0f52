// The one way in which new content becomes the file.

import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import { carryOut } from "./pending/carry_out.ts";
import type { Context } from "./pending/previous.ts";
import { change, fence, place } from "./place.ts";
import type { Site } from "./site.ts";
import type { Stage } from "./stage.ts";

/** Leaves the stage complete, on disk and approved. */
export function* finishStage(site: Site, stage: Stage): Steps {
  const { io, settings: { durability, validate } } = site;
  yield* stage.seal(site.metadata, durability !== "none");
  if (!validate || (yield* io.wait(validate(io.paths.show(stage.path)))) !== false) return;
  throw new Failure("EINVALID", "validate refused the new content, so the file is unchanged");
}

/** Returns where the old version went, if it was damaged and has been kept aside. */
export function* install(site: Site, stage: Stage, context: Context): Steps<string | undefined> {
  const { backups, checksum, strategy } = site.settings;
  yield* fence(site, stage);
  if (backups > 0 || checksum || strategy !== "rename" || context.damaged) {
    return yield* carryOut(site, stage, context);
  }
  // The rename lives in the directory, and is lost unless that is synced too.
  yield* change(site, () => {
    site.io.signal?.throwIfAborted();
    return place(site, stage);
  });
  return undefined;
}

export function* commit(site: Site, stage: Stage, context: Context = {}): Steps {
  yield* finishStage(site, stage);
  yield* install(site, stage, context);
}
