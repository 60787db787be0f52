import { flag } from "../runtime/checks.ts";
import { quote } from "../runtime/failure.ts";
import { withChange } from "./core/change/change.ts";
import { commitCopy } from "./core/change/copy.ts";
import { copyOneVersion } from "./core/change/copy_source.ts";
import { GivenPath, optionsObject } from "./core/input/arguments.ts";
import { requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { WriteOptions } from "./options.ts";

/** Options of {@linkcode copyAtomic}. `overwrite` is off, and `mode` defaults to the source's. */
export interface CopyOptions extends Omit<WriteOptions, "encoding"> {
  /** Compare SHA-256 before the commit. A difference, or a source that changed, is `ECORRUPT`. */
  verify?: boolean;
}

function job(sync: boolean, src: unknown, dest: unknown, given?: CopyOptions): Job<void> {
  const options = optionsObject(given);
  const request = requestOf(sync, dest, { ...options, encoding: undefined }, {
    overwrite: false,
  });
  const { io, path, settings } = request;
  const source = new GivenPath(io, "src", src);
  const verify = flag("verify", options.verify, false);
  return {
    request,
    verb: `copy ${quote(source.text)} to`,
    awaits: settings.validate && "content",
    files: [
      { path: source, follow: true, role: "reads" },
      { path, follow: settings.followSymlinks, role: "changes" },
    ],
    effect: "replaces",
    restartable: true,
    steps: (request) =>
      withChange(request, function* (op) {
        yield* commitCopy(op, yield* copyOneVersion(op, source, verify), false);
      }),
  };
}

/**
 * Copies a file so that no part of it ever shows under the final name. The copy has the source's
 * mode. It is a clone where the file system can make one, and otherwise takes constant memory.
 *
 * @example Make a verified copy
 * ```ts
 * import { copyAtomic, readText, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const dir = await Deno.makeTempDir();
 * await writeAtomic(`${dir}/app.db`, "rows");
 * await copyAtomic(`${dir}/app.db`, `${dir}/monday.db`, { verify: true });
 * assert.equal(await readText(`${dir}/monday.db`), "rows");
 * ```
 *
 * @param src The file to copy. A symbolic link is followed.
 * @param dest The copy's own path, not its directory.
 * @param options How to write it. An existing file is `EEXIST` unless `overwrite` is true.
 */
export async function copyAtomic(
  src: string | URL,
  dest: string | URL,
  options?: CopyOptions,
): Promise<void> {
  await perform(job(false, src, dest, options));
}

/**
 * The Sync twin of {@linkcode copyAtomic}.
 *
 * @example Replace a file with a copy
 * ```ts
 * import { copyAtomicSync } from "@intact/fs";
 *
 * copyAtomicSync(Deno.makeTempFileSync(), Deno.makeTempFileSync(), { overwrite: true });
 * ```
 *
 * @param src The file to copy. A symbolic link is followed.
 * @param dest The copy's own path, not its directory.
 * @param options How to write it. An existing file is `EEXIST` unless `overwrite` is true.
 */
export function copyAtomicSync(src: string | URL, dest: string | URL, options?: CopyOptions): void {
  performSync(job(true, src, dest, options));
}
