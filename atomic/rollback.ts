import { withChange } from "./core/change/change.ts";
import { linkOnly } from "./core/change/link.ts";
import { rollBack } from "./core/change/rollback.ts";
import { GivenPath, only } from "./core/input/arguments.ts";
import { refuseDryRun } from "./core/input/misspelt.ts";
import { CHANGE_OPTIONS, ownLock, requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { LockingOptions } from "./options.ts";
import type { SymlinkOptions } from "./symlink.ts";

/** Options of {@linkcode rollback}. */
export interface RollbackOptions
  extends LockingOptions, Pick<SymlinkOptions, "durability" | "strategy"> {
  /** The release to go to, by its path or its name. It may be a newer one. */
  to?: string | URL;
}

function job(sync: boolean, link: unknown, given?: RollbackOptions): Job<string> {
  const options = only(given, [...CHANGE_OPTIONS, "strategy"]);
  refuseDryRun(given, false, "to look without changing anything, call listReleases()");
  const request = requestOf(sync, link, { ...options, lock: ownLock(options.lock) }, {
    followSymlinks: false,
  });
  if (given && given.to === undefined && ("release" in given || "live" in given)) {
    throw new TypeError("to choose a release, pass { to: release.path }");
  }
  const to = given?.to === undefined ? undefined : new GivenPath(request.io, "to", given.to);
  const check = linkOnly(request.settings, undefined);
  return {
    request,
    verb: "roll back",
    links: "new",
    restartable: true,
    steps: (request) => withChange(request, (op) => rollBack(op, to), check),
  };
}

/**
 * Repoints a link to the newest release that is older than the live one, or to `to`. It takes its turn
 * among the publishers. If that release is gone, it fails with `ENOENT` and the live one stays.
 *
 * @example Undo a publish
 * ```ts
 * import { publishDir, readText, rollback } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const site = `${await Deno.makeTempDir()}/site`;
 * for (const text of ["good", "bad"]) {
 *   await publishDir(site, (dir) => Deno.writeTextFile(`${dir}/index.html`, text));
 * }
 * await rollback(site);
 * assert.equal(await readText(`${site}/index.html`), "good");
 * ```
 *
 * @param link The symbolic link that readers use.
 * @param options Which release, and how long to wait for a publisher.
 * @returns The path of the release that is now live.
 */
export async function rollback(link: string | URL, options?: RollbackOptions): Promise<string> {
  return await perform(job(false, link, options));
}

/**
 * The Sync twin of {@linkcode rollback}.
 *
 * @example Go to a given release
 * ```ts
 * import { publishDirSync, rollbackSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const site = `${Deno.makeTempDirSync()}/site`;
 * const [first] = [1, 2, 3].map(() => publishDirSync(site, () => {}));
 * assert.equal(rollbackSync(site, { to: first }), first);
 * ```
 *
 * @param link The symbolic link that readers use.
 * @param options Which release, and how long to wait for a publisher.
 * @returns The path of the release that is now live.
 */
export function rollbackSync(link: string | URL, options?: RollbackOptions): string {
  return performSync(job(true, link, options));
}
