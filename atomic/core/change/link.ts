// Commits a symbolic link, as commit.ts does a file.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { LinkKind } from "../../../runtime/file_system.ts";
import { cannotCreateIn } from "../disk/directories.ts";
import { notAFile, resolve, type Target } from "../disk/resolve.ts";
import { makeLink } from "../disk/symlink.ts";
import { unspellable } from "../input/arguments.ts";
import { refuseMisspelt } from "../input/misspelt.ts";
import type { AnyOptions, Settings } from "../input/settings.ts";
import { alreadyExists, changeDurably } from "../record/rename.ts";
import type { Change } from "./change.ts";
import { install } from "./commit.ts";

/** Refuses what a link must not replace. `given` are the caller's options, with those it ignores. */
export function linkOnly(settings: Settings, given: object | undefined): (target: Target) => void {
  const { force, overwrite, strategy } = settings;
  const { backup, validate } = given as AnyOptions ?? {};
  const ignored = backup ? "backup" : validate && !settings.validate && "validate";
  refuseMisspelt(given, overwrite, true);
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
    if (ignored) {
      throw new TypeError(`${ignored} cannot protect a real file from a link; move the file away`);
    }
  };
}

export function* repoint(op: Change, text: string, kind?: LinkKind): Steps {
  const { io, target, settings } = op;
  const unfit = unspellable(io, text);
  if (unfit) throw unfit;
  if (op.old) {
    const reached = yield* resolve(io, io.paths.absolute(text, () => target.directory), true);
    if (reached.path === target.path) {
      throw new Failure("EINVAL", "the link would destroy its own target");
    }
  }
  try {
    if (!settings.overwrite) {
      if (op.hold) yield* op.hold.check(io);
      io.progress.beginCommit();
      return yield* changeDurably(
        op,
        () => makeLink(io, target.path, text, target.directory, kind),
      );
    }
    const temp = op.newTempFile();
    yield* temp.link(text, target.directory, kind);
    yield* install(op, temp, {});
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
