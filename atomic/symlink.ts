import { oneOf } from "../runtime/checks.ts";
import { withChange } from "./core/change/change.ts";
import { linkOnly, repoint } from "./core/change/link.ts";
import { GivenPath, only, pathText } from "./core/input/arguments.ts";
import { CHANGE_OPTIONS, requestOf } from "./core/input/settings.ts";
import { type Job, ownFile } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import type { ChangeOptions, WriteOptions } from "./options.ts";

/** Options of {@linkcode symlinkAtomic}. */
export interface SymlinkOptions
  extends ChangeOptions, Pick<WriteOptions, "overwrite" | "createParents"> {
  /** Also replace a real file. A real directory is never replaced. */
  force?: boolean;
  /**
   * `"swap"` takes two renames, with a moment between them without the link, and is recoverable.
   * Windows needs it to repoint a link to a directory.
   */
  strategy?: "rename" | "swap";
  /** For Windows, what a target that does not exist yet is going to be. Defaults to a file. */
  type?: "file" | "dir";
}

function job(sync: boolean, target: unknown, link: unknown, given?: SymlinkOptions): Job<void> {
  const options = only(given, [
    ...CHANGE_OPTIONS,
    "overwrite",
    "createParents",
    "force",
    "strategy",
  ]);
  const request = requestOf(sync, link, options, { followSymlinks: false });
  const text = pathText(request.io, "target", target);
  const kind = oneOf("type", given?.type, ["file", "dir"]);
  const check = linkOnly(request.settings, given);
  const steps: Job<void>["steps"] = (request) =>
    withChange(request, (op) => repoint(op, text, kind), check);
  const { io, path, settings } = request;
  const files = ownFile(request, "changes");
  if (settings.force) {
    // It looks whether the link would lead to the very file that it replaces.
    const destination = io.paths.absolute(text, () => io.paths.parent(path.spelt));
    files.unshift({ path: new GivenPath(io, "target", destination), follow: true, role: "reads" });
  }
  return { request, verb: "link", files, links: "new", restartable: true, steps };
}

/**
 * Creates a symbolic link or repoints one, durably, with no moment at which it is missing. It
 * refuses to replace a real file or directory. Deno demands unscoped read and write permission.
 *
 * @example Switch between two versions
 * ```ts
 * import { symlinkAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const link = `${await Deno.makeTempDir()}/current`;
 * await symlinkAtomic("v1", link);
 * await symlinkAtomic("v2", link);
 * assert.equal(await Deno.readLink(link), "v2");
 * ```
 *
 * @param target What the link holds. A relative path counts from the link's directory.
 * @param link The link's own path.
 * @param options How to make it.
 */
export async function symlinkAtomic(
  target: string | URL,
  link: string | URL,
  options?: SymlinkOptions,
): Promise<void> {
  await perform(job(false, target, link, options));
}

/**
 * The Sync twin of {@linkcode symlinkAtomic}.
 *
 * @example Make a link
 * ```ts
 * import { symlinkAtomicSync } from "@intact/fs";
 *
 * symlinkAtomicSync("app-2.log", `${Deno.makeTempDirSync()}/latest.log`);
 * ```
 *
 * @param target What the link holds. A relative path counts from the link's directory.
 * @param link The link's own path.
 * @param options How to make it.
 */
export function symlinkAtomicSync(
  target: string | URL,
  link: string | URL,
  options?: SymlinkOptions,
): void {
  performSync(job(true, target, link, options));
}
