// Makes an earlier release the live one again.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure, quote } from "../../../runtime/failure.ts";
import { realDirectory } from "../disk/resolve.ts";
import type { GivenPath } from "../input/arguments.ts";
import type { Change } from "./change.ts";
import { goLive } from "./publish.ts";
import { finishedReleases, RELEASE } from "./release_list.ts";
import { Releases } from "./releases.ts";

/** `to` is a release's name, or a path to it. */
function* nameOf({ io }: Change, releases: Releases, to: GivenPath): Steps<string> {
  if (RELEASE.test(to.text)) return to.text;
  const path = yield* realDirectory(io, to.absolute, []);
  const name = io.paths.name(path);
  if (RELEASE.test(name) && path === releases.pathOf(name)) return name;
  throw new Failure(
    "EINVAL",
    `${quote(to.text)} is not one of its releases; listReleases() names them`,
  );
}

export function* rollBack(op: Change, to: GivenPath | undefined): Steps<string> {
  const { io, target } = op;
  const releases = new Releases(op);
  // A killed publisher may have left its mark on the live release, which would doom that once it is not.
  if (yield* io.call("lstat", releases.directory)) {
    yield* releases.open();
    yield* releases.tidy();
  }
  const { names, live } = yield* finishedReleases(io, target.path);
  const name = to
    ? yield* nameOf(op, releases, to)
    : names.find((each) => parseInt(each) < parseInt(live ?? ""));
  if (name === undefined || !names.includes(name)) {
    const why = to
      ? `the release ${quote(to.text)} is gone; listReleases() names those that are left`
      : live === undefined
      ? "it leads to no release; publish one, or name one with the option to"
      : "no release older than the live one is left";
    throw new Failure("ENOENT", why);
  }
  yield* goLive(op, releases, name);
  return io.paths.show(releases.pathOf(name));
}
