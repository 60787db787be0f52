// Looks for the record of an unfinished change, without the lock and without writing.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { listAnew, lookAt } from "../disk/look.ts";
import { companionPath, fold, isRecordName, type Part, partName } from "../disk/names.ts";
import { readAll } from "../disk/read_write.ts";
import { trusted } from "../versions/sidecars.ts";
import { readRecord } from "./append_format.ts";
import { tracesOf } from "./append_traces.ts";
import { parsePlan, type Plan } from "./plan.ts";

export interface Sighting {
  /** The record's inner directory, or the record of an append. */
  directory: string;
  /** Missing if it is torn. */
  plan: Plan | undefined;
  /** It has no plan, and needs none. */
  spent?: boolean;
  /** It is the record of an append, and has no parts. */
  append?: boolean;
}

/** What has the record's name beside `path`, if it can be believed. `file` is for its owner. */
export function* recordKind(
  io: Io,
  path: string,
  file: Stat | undefined,
): Steps<"commit" | "append" | undefined> {
  const stat = yield* lookAt(io, companionPath(io, path, "pending"), file);
  if (stat?.kind !== "directory" && stat?.kind !== "file") return undefined;
  if (!trusted(stat, yield* io.call("stat", io.paths.parent(path)), file)) return undefined;
  return stat.kind === "file" ? "append" : "commit";
}

export function* hasRecord(io: Io, path: string, file: Stat | undefined): Steps<boolean> {
  return (yield* recordKind(io, path, file)) !== undefined;
}

/** The file that a record beside `path` is about. */
export function subjectOf(io: Io, path: string, plan: Pick<Plan, "name"> | undefined): string {
  const name = plan?.name;
  const isSibling = typeof name === "string" && fold(name) === fold(io.paths.name(path));
  return isSibling ? io.paths.child(io.paths.parent(path), name) : path;
}

/** The record of this very file. */
export function* peek(io: Io, path: string, file: Stat | undefined): Steps<Sighting | undefined> {
  const record = yield* peekAny(io, path, file);
  const subject = subjectOf(io, path, record?.plan);
  if (subject === path) return record;
  const [own, other] = [yield* io.call("lstat", path), yield* io.call("lstat", subject)];
  return own?.ino === other?.ino ? record : undefined;
}

/** To a reader, an append's record is spent unless the file has only a part of that append. */
function peekAppend(io: Io, path: string, outer: string): Steps<Sighting | undefined> {
  return io.withOpen(outer, "read", function* (handle) {
    const record = yield* readRecord(io, handle);
    if (record === "foreign") return undefined;
    const isDue = record !== "torn" &&
      (record.name ?? io.paths.name(path)) === io.paths.name(path) &&
      (yield* lookAt(io, path))?.kind === "file";
    const traces = isDue &&
      (yield* io.withOpen(path, "read", (file) => tracesOf(io, file, record)));
    return {
      directory: outer,
      plan: undefined,
      append: true,
      spent: !traces || traces.state !== "cut",
    };
  });
}

/** Like `peek`, but also finds the record of another file that shares its name. */
export function* peekAny(
  io: Io,
  path: string,
  file: Stat | undefined,
): Steps<Sighting | undefined> {
  const outer = companionPath(io, path, "pending");
  for (let kind; (kind = yield* recordKind(io, path, file));) {
    let directory = outer;
    try {
      if (kind === "append") return yield* peekAppend(io, path, outer);
      const name = (yield* listAnew(io, outer)).find(isRecordName);
      if (name === undefined) return undefined;
      directory = io.paths.child(outer, name);
      const part = (name: Part): string => io.paths.child(directory, partName(name));
      const plan = parsePlan(yield* readAll(io, part("plan"), 1 << 20));
      // See rescue.ts.
      if (plan?.action === "rename" && !plan.journal && (yield* lookAt(io, part("new")))) {
        plan.action = "swap";
      }
      return { directory, plan };
    } catch (error) {
      if (failed(error, "ENOTDIR", "EISDIR") && kind !== (yield* recordKind(io, path, file))) {
        continue;
      }
      if (!failed(error, "ENOENT", "ESTALE")) throw error;
      if (kind === "append") continue;
      // Its writer has just finished, or another has taken over, unless it is still there. Then it
      // was done with and half deleted when a power cut brought it back, and has nothing left to do.
      const names = failed(error, "ENOENT") ? yield* listAnew(io, outer) : [];
      if (names.includes(io.paths.name(directory))) {
        return { directory, plan: undefined, spent: true };
      }
    }
  }
  return undefined;
}

/** Whether the file may be torn, or missing though it should not be. */
export function isUnsettled(record: Sighting | undefined, file: Stat | undefined): boolean {
  if (!record) return false;
  const action = record.plan?.action;
  return (action === undefined && !record.spent) || action === "in-place" ||
    (action === "swap" && !file);
}
