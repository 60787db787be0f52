// Builds a release, and makes it the current one.

import { run, type Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import { quietly } from "../disk/cleanup.ts";
import type { Target } from "../disk/resolve.ts";
import { syncTree } from "../disk/walk_tree.ts";
import type { Change } from "./change.ts";
import { type Fill, fillDirectory } from "./fill.ts";
import { repoint } from "./link.ts";
import { Releases } from "./releases.ts";

export interface Publishing {
  fill: Fill;
  keep: number;
  /** Refuses what the link must not replace. */
  check(target: Target): void;
}

function* build(op: Change, releases: Releases, name: string, { fill, check }: Publishing): Steps {
  const { io, target, settings } = op;
  const path = releases.pathOf(name);
  yield* releases.begin(name);
  yield* fillDirectory(op, path, fill, function* (filling) {
    yield* quietly(releases.condemn(name));
    // Only success shows that all its work has ended.
    filling.then(() => run(io.fs, quietly(releases.bury(name))), () => {});
  });
  if (settings.durability !== "none") yield* syncTree(io, path);
  yield* releases.sync(releases.directory);
  yield* op.restat();
  check(target);
}

/** A missing permission, or a file system without links, must show before the build and not after it. */
function* checkLinkable(op: Change): Steps {
  const probe = op.newTempFile();
  yield* probe.link(".", op.target.directory, "dir");
  yield* probe.dispose();
}

/** The link is relative, so that it holds wherever the directory is mounted. */
export function goLive(op: Change, releases: Releases, name: string): Steps {
  const { child, name: nameOf } = op.io.paths;
  return repoint(op, child(nameOf(releases.directory), name), "dir");
}

export function* publish(op: Change, publishing: Publishing): Steps<string> {
  const { paths } = op.io;
  const releases = new Releases(op);
  let name: string | undefined;
  let previous: string | undefined;
  try {
    yield* checkLinkable(op);
    yield* releases.open();
    yield* releases.tidy();
    previous = yield* releases.current();
    yield* build(op, releases, name = yield* releases.nextName(), publishing);
    yield* goLive(op, releases, name);
  } catch (error) {
    op.stopListening();
    if (!failed(error) || !error.committed) yield* quietly(releases.withdraw(name));
    throw error;
  }
  op.stopListening();
  // The release is live and on disk. The next publisher does what fails from here on.
  yield* quietly(releases.finish(name));
  yield* quietly(releases.prune(publishing.keep, [name, previous]));
  return paths.show(releases.pathOf(name));
}
