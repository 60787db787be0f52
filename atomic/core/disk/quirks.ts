// Tries out how a file system renames, where that cannot be seen afterwards. Each thread does so once
// for each device, with scratch of its own, and never on a local disk.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed } from "../../../runtime/failure.ts";
import type { Stat } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { quietly, removeOurs } from "./cleanup.ts";
import { hasOwnDevice } from "./look.ts";
import { scratchPath } from "./names.ts";

type Probe = (io: Io, from: string, to: string) => Steps<boolean>;
type Question = (io: Io, directory: string, near: Stat) => Steps<boolean>;

/** `near` is the stat of anything on the directory's device. A probe that fails is made again later. */
function question(probe: Probe): Question {
  const answersOf = perThread(() => new Map<number, boolean>());
  return function* (io, directory, near) {
    if (io.fs.windows || hasOwnDevice(io, near)) return false;
    const answers = answersOf(io.fs);
    if (answers.has(near.dev)) return answers.get(near.dev)!;
    const names = [scratchPath(io, directory), scratchPath(io, directory)] as const;
    try {
      answers.set(near.dev, yield* probe(io.steady, ...names));
    } catch (error) {
      if (!failed(error)) throw error;
    }
    for (const name of names) yield* quietly(removeOurs(io.steady, name));
    return answers.get(near.dev) ?? false;
  };
}

function* isRefused(io: Io, from: string, to: string): Steps<boolean> {
  const failure = yield* io.attempt("rename", from, to);
  // These say nothing of the next time.
  if (failed(failure, "EIO", "ENOSPC", "EDQUOT", "ETIMEDOUT", "ESTALE")) throw failure;
  return failed(failure) && (yield* io.call("lstat", from)) !== undefined;
}

/** As on an rclone mount, where taking a lock by a rename would throw its holder out. */
export const replacesFullDirectories: Question = question(function* (io, from, to) {
  for (const path of [from, to, scratchPath(io, to)]) yield* io.call("mkdir", path, 0o700);
  return !(yield* isRefused(io, from, to));
});

/** As on SMB, whose server must be told of each client that still has a replaced file open. */
export const mindsOpenFiles: Question = question(function* (io, from, to) {
  yield* io.withOpen(from, "create", (handle) => io.call("fstat", handle));
  return yield* io.withOpen(to, "create", () => isRefused(io, from, to));
});
