import { withChange } from "./core/change/change.ts";
import { fillOf } from "./core/change/fill.ts";
import { directoryOnly, replaceDirectory } from "./core/change/replace_dir.ts";
import { only } from "./core/input/arguments.ts";
import { refuseDryRun, refuseMisspelt } from "./core/input/misspelt.ts";
import { type AnyOptions, CHANGE_OPTIONS, ownLock, requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { LockingOptions, WriteOptions } from "./options.ts";

/** Options of {@linkcode replaceDir}. */
export interface ReplaceDirOptions
  extends
    LockingOptions,
    Pick<WriteOptions, "durability" | "createParents" | "overwrite" | "attributes"> {
  /**
   * `"swap"` allows two renames where the system has no exchange. That leaves a moment without the
   * directory, and after a crash in it, `recover` or the next call finishes the job.
   */
  strategy?: "rename" | "swap";
  /** Checks the filled directory. A throw, or `false` (`EINVALID`), leaves the old one. */
  validate?: (dir: string) => unknown;
  /** Told how many bytes of a source directory have been copied so far. */
  onProgress?: (bytes: number) => void;
}

const OWN_OPTIONS = [
  "createParents",
  "overwrite",
  "attributes",
  "strategy",
  "validate",
  "onProgress",
] as const;

function job(sync: boolean, path: unknown, content: unknown, given?: ReplaceDirOptions): Job<void> {
  const options = only(given, [...CHANGE_OPTIONS, ...OWN_OPTIONS]);
  const request = requestOf(sync, path, { ...options, lock: ownLock(options.lock) }, {
    followSymlinks: false,
  });
  const { overwrite, strategy } = request.settings;
  refuseMisspelt(given, overwrite);
  refuseDryRun(given, false, "nothing was replaced");
  if (strategy === "in-place") {
    throw new TypeError('strategy must be "rename" or "swap" for a directory');
  }
  if ((given as AnyOptions | undefined)?.backup) {
    throw new TypeError("backup cannot keep a directory; call publishDir(), which keeps releases");
  }
  const fill = fillOf(request.io, content);
  return {
    request,
    verb: "replace",
    awaits: "callback",
    steps: (request) =>
      withChange(request, (op) => replaceDirectory(op, fill), directoryOnly(overwrite)),
  };
}

/**
 * Replaces a real directory in one step, or creates it. `fill` builds the new tree beside it, which
 * is synced and then exchanged with the old one. No reader finds the directory missing or half built,
 * and if `fill` fails, nothing changes. The directory keeps its mode, owner and ACL.
 *
 * The exchange needs Linux or macOS, and `--allow-ffi` on Deno or `koffi` on Node. Without it the
 * call fails with `ENOTSUP` before `fill` runs, unless you pass `strategy: "swap"`.
 *
 * @example Rebuild an output directory
 * ```ts
 * import { replaceDir } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const dist = `${await Deno.makeTempDir()}/dist`;
 * for (const name of ["old.js", "new.js"]) {
 *   await replaceDir(dist, (dir) => Deno.writeTextFile(`${dir}/${name}`, ""), { strategy: "swap" });
 * }
 * assert.deepEqual([...Deno.readDirSync(dist)].map(({ name }) => name), ["new.js"]);
 * ```
 *
 * @param path The directory to replace.
 * @param fill Gets an empty directory under a temporary path, and fills it by any means. Or the path
 * of a directory, which is copied with its links as they are written.
 * @param options How to check the new tree, and what to do where there is no exchange.
 */
export async function replaceDir(
  path: string | URL,
  fill: ((dir: string) => unknown) | string | URL,
  options?: ReplaceDirOptions,
): Promise<void> {
  await perform(job(false, path, fill, options));
}

/**
 * The Sync twin of {@linkcode replaceDir}.
 *
 * @example Put a copy of a build in place
 * ```ts
 * import { replaceDirSync } from "@intact/fs";
 *
 * const build = Deno.makeTempDirSync();
 * Deno.writeTextFileSync(`${build}/index.html`, "one");
 * replaceDirSync(`${Deno.makeTempDirSync()}/site`, build, { strategy: "swap" });
 * ```
 *
 * @param path The directory to replace.
 * @param fill Gets an empty directory under a temporary path, and fills it by any means. Or the path
 * of a directory, which is copied with its links as they are written.
 * @param options How to check the new tree, and what to do where there is no exchange.
 */
export function replaceDirSync(
  path: string | URL,
  fill: ((dir: string) => unknown) | string | URL,
  options?: ReplaceDirOptions,
): void {
  performSync(job(true, path, fill, options));
}
