import { createdAt, finishedReleases, releasesDirectory } from "./core/change/release_list.ts";
import { resolve } from "./core/disk/resolve.ts";
import { requestOf } from "./core/input/settings.ts";
import { type Job, ownFile } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";

/** One of the trees that `publishDir` has put behind a link. */
export interface Release {
  /** Its directory. */
  path: string;
  /** Whether the link leads to it. */
  live: boolean;
  /** When its build began, to the second. */
  created: Date;
}

function job(sync: boolean, link: unknown): Job<Release[]> {
  const request = requestOf(sync, link, undefined, { followSymlinks: false });
  return {
    request,
    verb: "list the releases of",
    files: ownFile(request, "reads"),
    restartable: true,
    *steps({ io, path: given }) {
      const { path } = yield* resolve(io, given.absolute, false);
      const { names, live } = yield* finishedReleases(io, path);
      return names.map((name) => ({
        path: io.paths.show(io.paths.child(releasesDirectory(path), name)),
        live: name === live,
        created: createdAt(name),
      }));
    },
  };
}

/**
 * Lists the finished releases of a link, newest first. It takes no lock, and writes nothing.
 *
 * @example Find the live release
 * ```ts
 * import { listReleases, publishDir } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const site = `${await Deno.makeTempDir()}/site`;
 * const release = await publishDir(site, (dir) => Deno.writeTextFile(`${dir}/index.html`, "one"));
 * assert.equal((await listReleases(site)).find(({ live }) => live)?.path, release);
 * ```
 *
 * @param link The symbolic link that readers use.
 * @returns The releases.
 */
export async function listReleases(link: string | URL): Promise<Release[]> {
  return await perform(job(false, link));
}

/**
 * The Sync twin of {@linkcode listReleases}.
 *
 * @example A link that was never published has none
 * ```ts
 * import { listReleasesSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(listReleasesSync(`${Deno.makeTempDirSync()}/site`), []);
 * ```
 *
 * @param link The symbolic link that readers use.
 * @returns The releases.
 */
export function listReleasesSync(link: string | URL): Release[] {
  return performSync(job(true, link));
}
