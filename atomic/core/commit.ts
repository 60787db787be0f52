// The one way in which new content becomes the file.

import type { Steps } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import type { Metadata } from "./metadata.ts";
import { change, fence, place } from "./place.ts";
import type { Site } from "./site.ts";
import type { Stage } from "./stage.ts";

function* validate({ io, settings }: Site, stage: Stage): Steps {
  if (!settings.validate) return;
  if ((yield* io.wait(settings.validate(io.paths.show(stage.path)))) !== false) return;
  throw new Failure("EINVALID", "validate refused the new content, so the file is unchanged");
}

export function* commit(site: Site, stage: Stage, metadata: Metadata = site.metadata): Steps {
  yield* stage.seal(metadata, site.settings.durability !== "none");
  yield* validate(site, stage);
  yield* fence(site, stage);
  // The rename lives in the directory, and is lost unless that is synced too.
  yield* change(site, () => {
    site.io.signal?.throwIfAborted();
    return place(site, stage);
  });
}
