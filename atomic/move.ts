import { flag } from "../runtime/checks.ts";
import { quote } from "../runtime/failure.ts";
import { move } from "./core/change/move.ts";
import { GivenPath, only } from "./core/input/arguments.ts";
import { refuseMisspelt } from "./core/input/misspelt.ts";
import { CHANGE_OPTIONS, ownLock, requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { LockingOptions, WriteOptions } from "./options.ts";

/** Options of {@linkcode moveAtomic}. `overwrite` is off. */
export interface MoveOptions extends
  LockingOptions,
  Pick<
    WriteOptions,
    | "durability"
    | "overwrite"
    | "force"
    | "followSymlinks"
    | "createParents"
    | "onProgress"
    | "backup"
    | "checksum"
    | "validate"
    | "attributes"
  > {
  /** Between file systems, copy, verify and commit, and then remove the source. Else `EXDEV`. */
  crossDevice?: boolean;
}

const OWN_OPTIONS = [
  "overwrite",
  "force",
  "followSymlinks",
  "createParents",
  "onProgress",
  "backup",
  "checksum",
  "validate",
  "attributes",
] as const;

function job(sync: boolean, src: unknown, dest: unknown, given?: MoveOptions): Job<void> {
  const options = only(given, [...CHANGE_OPTIONS, ...OWN_OPTIONS]);
  const lock = ownLock(options.lock);
  const request = requestOf(sync, dest, { ...options, lock }, { overwrite: false });
  const { io, path, settings } = request;
  refuseMisspelt(given, settings.overwrite);
  const source = new GivenPath(io, "src", src);
  const crossDevice = flag("crossDevice", given?.crossDevice, false);
  return {
    request,
    verb: `move ${quote(source.text)} to`,
    files: [
      { path: source, follow: false, role: "changes" },
      { path, follow: settings.followSymlinks, role: "changes" },
    ],
    links: "moved",
    awaits: settings.validate && "content",
    restartable: true,
    steps: (request) => move(request, source, crossDevice),
  };
}

/**
 * Renames a file, a directory or a link, durably, and never copies unless `crossDevice` says so.
 * Of many who move one file, exactly one succeeds, and the others get `ENOENT`.
 *
 * @example Claim a job
 * ```ts
 * import { moveAtomic, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const dir = await Deno.makeTempDir();
 * await writeAtomic(`${dir}/job`, "resize");
 * await moveAtomic(`${dir}/job`, `${dir}/worker-1/job`, { createParents: true });
 * await assert.rejects(moveAtomic(`${dir}/job`, `${dir}/mine`), { code: "ENOENT" });
 * ```
 *
 * @param src What to move. A symbolic link is itself moved.
 * @param dest Its new path, not the directory to put it in.
 * @param options How to move it. An existing `dest` is `EEXIST` unless `overwrite` is true.
 */
export async function moveAtomic(
  src: string | URL,
  dest: string | URL,
  options?: MoveOptions,
): Promise<void> {
  await perform(job(false, src, dest, options));
}

/**
 * The Sync twin of {@linkcode moveAtomic}.
 *
 * @example Move a directory, wherever to
 * ```ts
 * import { moveAtomicSync } from "@intact/fs";
 *
 * moveAtomicSync(Deno.makeTempDirSync(), `${Deno.makeTempDirSync()}/done`, { crossDevice: true });
 * ```
 *
 * @param src What to move. A symbolic link is itself moved.
 * @param dest Its new path, not the directory to put it in.
 * @param options How to move it. An existing `dest` is `EEXIST` unless `overwrite` is true.
 */
export function moveAtomicSync(src: string | URL, dest: string | URL, options?: MoveOptions): void {
  performSync(job(true, src, dest, options));
}
