import { companionKind, parseScratch } from "../atomic/core/disk/names.ts";
import { pathText } from "../atomic/core/input/arguments.ts";
import { newIo } from "../atomic/core/input/settings.ts";

/**
 * Whether a path is, or is inside, this library's scratch: a staging file, a lock, or the record
 * of a commit in progress. It goes by the name alone. Backups and checksum files are not scratch.
 *
 * @example Let a watcher skip staging files
 * ```ts
 * import { isTempPath, openAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * await using writer = await openAtomic(`${await Deno.makeTempDir()}/report.csv`);
 * assert(isTempPath(writer.tempPath));
 * assert(!isTempPath(writer.path));
 * ```
 *
 * @param path A path or a bare name.
 * @returns Whether to skip it.
 */
export function isTempPath(path: string | URL): boolean {
  if (path === "") return false;
  return pathText(newIo(true, {}), "path", path).split(/[\\/]/)
    .some((name) => parseScratch(name) !== undefined || companionKind(name) !== undefined);
}
