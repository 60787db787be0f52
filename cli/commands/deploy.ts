// The commands that put a whole directory tree in place.

import process from "node:process";
import * as intact from "../../mod.ts";
import { quote } from "../../runtime/failure.ts";
import { type Command, LINK_HELP, PLACING, TIMING } from "../command.ts";
import { Exit, FAILED } from "../exit.ts";
import { complain, withProgress } from "../output.ts";

const VALIDATE_HELP = "Must exit 0 when given the new directory's path";

/** Whether `source` is below the real directory `dir`, and so would go with the old tree. */
function isBelow(source: string, dir: string): boolean {
  const fs = process.getBuiltinModule("node:fs");
  const { join, resolve, sep } = process.getBuiltinModule("node:path");
  try {
    if (!fs.lstatSync(resolve(dir)).isDirectory()) return false;
    return fs.realpathSync.native(source).startsWith(join(fs.realpathSync.native(dir), sep));
  } catch {
    // A missing directory holds nothing, and the call itself reports any other trouble.
    return false;
  }
}

export const publish: Command = {
  paths: ["DIR", "LINK"],
  summary: "Copy DIR to a new release, point LINK at that, and print its path",
  examples: ["intact publish --keep 3 --validate ./smoke-test dist /srv/site"],
  flags: ["keep", "validate", "no-overwrite", ...PLACING, "strategy", ...TIMING, "json"],
  flagHelp: { ...LINK_HELP, validate: VALIDATE_HELP },
  async run([source, path], options) {
    const release = await withProgress(
      undefined,
      (onProgress) => intact.publishDir(path!, source!, { ...options, onProgress }),
    );
    return { json: { path, release }, lines: [release] };
  },
};

export const releases: Command = {
  paths: ["LINK…"],
  summary: "List the releases of LINK, newest first",
  examples: ["intact releases /srv/site"],
  flags: ["json"],
  async run([path], options) {
    const releases = await intact.listReleases(path!);
    if (releases.length === 0 && !options.json) await complain(`${quote(path!)} has no releases`);
    const lines = releases.map(({ path, live, created }) =>
      `${live ? "live" : "kept"} ${created.toISOString().replace(".000", "")} ${path}`
    );
    return { json: { path, releases }, lines };
  },
};

export const rollback: Command = {
  paths: ["LINK"],
  summary: "Point LINK at the release before the live one, and print its path",
  examples: ["intact rollback /srv/site"],
  flags: ["to", "durability", "strategy", ...TIMING, "json"],
  flagHelp: LINK_HELP,
  async run([path], options) {
    const release = await intact.rollback(path!, options);
    return { json: { path, release }, lines: [release] };
  },
};

export const replaceDir: Command = {
  paths: ["SRC", "DIR"],
  summary: "Replace the real directory DIR with a copy of SRC, in one step",
  examples: ["intact replace-dir dist /srv/public"],
  flags: [
    "validate",
    "no-overwrite",
    "create-parents",
    "durability",
    "attributes",
    "strategy",
    ...TIMING,
    "json",
  ],
  flagHelp: {
    validate: VALIDATE_HELP,
    strategy: "rename (the default), or swap to allow two renames where there is no exchange",
  },
  async run([source, path], options) {
    // Someone who thinks of `cp -r dist .` would lose all that is beside the source.
    if (isBelow(source!, path!)) {
      throw new Exit(
        FAILED,
        `Cannot replace ${quote(path!)}: it holds the source, which would be deleted ` +
          "with all else in it; move the source out first",
      );
    }
    await withProgress(
      undefined,
      (onProgress) => intact.replaceDir(path!, source!, { ...options, onProgress }),
    );
    return { json: { path }, lines: [] };
  },
};
