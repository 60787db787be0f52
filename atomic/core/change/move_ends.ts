// The two ends of a move: found, checked and locked.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { pathKey } from "../disk/names.ts";
import { isOneEntry, notAFile, resolve, type Target } from "../disk/resolve.ts";
import { underRecord } from "../record/commit.ts";
import { planKeeping } from "../record/previous.ts";
import { CommitRecord } from "../record/record.ts";
import { alreadyExists } from "../record/rename.ts";
import type { Change } from "./change.ts";

export interface Ends {
  from: Change;
  to: Change;
}

export function checkSource({ stat }: Target): void {
  if (!stat) throw new Failure("ENOENT");
  if (!["file", "directory", "symbolic link"].includes(stat.kind)) throw notAFile(stat);
}

export function checkNotInside(io: Io, source: Target, dest: Target): void {
  const inside = pathKey(io.fs, io.paths.child(source.path, ""));
  if (!pathKey(io.fs, dest.path).startsWith(inside)) return;
  throw new Failure("EINVAL", "a directory cannot move into itself");
}

/** Refuses a destination that the source may not replace. */
export function* checkDestination({ from, to }: Ends): Steps {
  const { io, target: { path, stat } } = to;
  if (!stat) return;
  if (!to.settings.overwrite) throw alreadyExists();
  const { kind } = from.target.stat!;
  if (kind === "directory") {
    if (stat.kind !== "directory") {
      throw new Failure("ENOTDIR", `it is a ${stat.kind}, which a directory cannot replace`);
    }
    if ((yield* io.call("list", path)).length === 0) return;
    throw new Failure("ENOTEMPTY", "it is a directory that is not empty; use publishDir for those");
  }
  if (stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
  to.checkReplaceable();
  if (kind !== "symbolic link" || stat.kind !== "file") return;
  if (!(yield* isOneEntry(io, yield* resolve(io, from.target.path, true), to.target))) return;
  throw new Failure("EINVAL", "the source is a link to it, and would destroy it");
}

/** Runs `move`, which replaces the destination, with the backup and checksum that are asked for. */
export function* keepingVersions({ from, to }: Ends, move: () => Steps): Steps {
  const source = from.target.stat!;
  const checksum = to.settings.checksum && source.kind === "file";
  if (!checksum && !(to.settings.backups > 0 && to.old)) return yield* move();
  to.settings = { ...to.settings, checksum };
  const record = new CommitRecord(to, { action: "rename" });
  yield* underRecord(record, function* () {
    yield* planKeeping(record, from.target.path, {});
    yield* record.publish(source.kind === "file" ? source : to.old);
    yield* move();
  });
}
