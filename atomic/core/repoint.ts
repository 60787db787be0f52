// Commits a symbolic link, as commit.ts does a file.

import type { Steps } from "../../runtime/drivers.ts";
import { failed, Failure } from "../../runtime/failure.ts";
import type { LinkKind } from "../../runtime/file_system.ts";
import { install } from "./commit.ts";
import { cannotCreateIn } from "./directories.ts";
import { makeLink } from "./links.ts";
import { change } from "./place.ts";
import type { Settings } from "./settings.ts";
import { alreadyExists, type Site } from "./site.ts";
import { locate, notAFile, type Target } from "./target.ts";

/** Refuses what a link must not replace. */
export function linkOnly({ force, overwrite, strategy }: Settings): (target: Target) => void {
  if (strategy === "in-place") {
    throw new TypeError('strategy must be "rename" or "swap" for a link');
  }
  return ({ stat }) => {
    if (stat && !overwrite) throw alreadyExists();
    if (!stat || stat.kind === "symbolic link") return;
    if (stat.kind === "directory") {
      const reason = "it is a real directory, which no link can replace in one step; move it away";
      throw new Failure("EISDIR", reason);
    }
    if (stat.kind !== "file") throw notAFile(stat);
    if (!force) throw new Failure("EEXIST", "it is a real file; move it away, or pass force: true");
  };
}

export function* repoint(site: Site, text: string, kind?: LinkKind): Steps {
  const { io, target, settings } = site;
  if (site.old) {
    const reached = yield* locate(io, io.paths.absolute(text, () => target.directory), true);
    if (reached.path === target.path) {
      throw new Failure("EINVAL", "the link would destroy its own target");
    }
  }
  try {
    if (!settings.overwrite) {
      if (site.hold) yield* site.hold.check(io);
      return yield* change(site, () => makeLink(io, target.path, text, target.directory, kind));
    }
    const stage = site.scratch();
    yield* stage.link(text, target.directory, kind);
    yield* install(site, stage, {});
  } catch (error) {
    if (!failed(error, "EPERM", "EACCES", "EROFS") || error.committed) throw error;
    if (!io.fs.windows) {
      throw error.code === "EPERM" ? error : cannotCreateIn(io, target.directory, error);
    }
    if (!error.at.includes(target.path) || settings.strategy === "swap") throw error;
    throw error.because(
      'Windows cannot rename over a link to a directory; pass strategy: "swap", which leaves a ' +
        "moment without the link",
    );
  }
}
