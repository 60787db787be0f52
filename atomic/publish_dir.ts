import { integer } from "../runtime/checks.ts";
import { withChange } from "./core/change/change.ts";
import { fillOf } from "./core/change/fill.ts";
import { linkOnly } from "./core/change/link.ts";
import { publish } from "./core/change/publish.ts";
import { only } from "./core/input/arguments.ts";
import { CHANGE_OPTIONS, ownLock, requestOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { LockingOptions } from "./options.ts";
import type { SymlinkOptions } from "./symlink.ts";
import { refuseDryRun } from "./core/input/misspelt.ts";

const DEFAULT_KEEP = 5;

/** Options of {@linkcode publishDir}. */
export interface PublishOptions
  extends
    LockingOptions,
    Pick<SymlinkOptions, "durability" | "createParents" | "force" | "strategy" | "overwrite"> {
  /** How many releases to keep, counting the new one, which always stays. Defaults to 5. */
  keep?: number;
  /** Checks the filled directory. A throw, or `false` (`EINVALID`), leaves the current release. */
  validate?: (dir: string) => unknown;
  /** Told how many bytes of a source directory have been copied so far. */
  onProgress?: (bytes: number) => void;
}

function job(
  sync: boolean,
  link: unknown,
  content: unknown,
  given?: PublishOptions,
): Job<string> {
  const options = only(given, [
    ...CHANGE_OPTIONS,
    "createParents",
    "force",
    "strategy",
    "overwrite",
    "validate",
    "onProgress",
  ]);
  refuseDryRun(given, false, "nothing was published or pruned");
  const lock = ownLock(options.lock);
  const request = requestOf(sync, link, { ...options, lock }, { followSymlinks: false });
  const keep = given?.keep === Infinity
    ? Infinity
    : integer("keep", given?.keep, 1e9) ?? DEFAULT_KEEP;
  const check = linkOnly(request.settings, given);
  const fill = fillOf(request.io, content);
  return {
    request,
    verb: "publish",
    awaits: "callback",
    steps: (request) =>
      withChange(request, (op) => publish(op, { fill, keep: Math.max(keep, 1), check }), check),
  };
}

/**
 * Publishes a directory tree in one step. `fill` builds a fresh release in `LINK.releases/`, which
 * is synced, and then the link is repointed and older releases are pruned. Readers through the link
 * see one whole release or the next. If `fill` fails, the current release stays.
 *
 * @example Publish twice, then roll back
 * ```ts
 * import { publishDir, readText, rollback } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const site = `${await Deno.makeTempDir()}/site`;
 * await publishDir(site, (dir) => Deno.writeTextFile(`${dir}/index.html`, "one"));
 * await publishDir(site, (dir) => Deno.writeTextFile(`${dir}/index.html`, "two"));
 * await rollback(site);
 * assert.equal(await readText(`${site}/index.html`), "one");
 * ```
 *
 * @param link The symbolic link that readers use.
 * @param fill Gets an empty directory, already at its final path, and fills it by any means. Or
 * the path of a directory, which is copied with its links as they are written.
 * @param options How many releases to keep, and how long to wait for another publisher.
 * @returns The release's path.
 */
export async function publishDir(
  link: string | URL,
  fill: ((dir: string) => unknown) | string | URL,
  options?: PublishOptions,
): Promise<string> {
  return await perform(job(false, link, fill, options));
}

/**
 * The Sync twin of {@linkcode publishDir}.
 *
 * @example Keep two releases
 * ```ts
 * import { publishDirSync } from "@intact/fs";
 *
 * const site = `${Deno.makeTempDirSync()}/site`;
 * publishDirSync(site, (dir) => Deno.writeTextFileSync(`${dir}/index.html`, "one"), { keep: 2 });
 * ```
 *
 * @param link The symbolic link that readers use.
 * @param fill Gets an empty directory, already at its final path, and fills it by any means. Or
 * the path of a directory, which is copied with its links as they are written.
 * @param options How many releases to keep, and how long to wait for another publisher.
 * @returns The release's path.
 */
export function publishDirSync(
  link: string | URL,
  fill: ((dir: string) => unknown) | string | URL,
  options?: PublishOptions,
): string {
  return performSync(job(true, link, fill, options));
}
