// The commands that put a whole directory tree in place.

import * as intact from "../../mod.ts";
import { type Command, PLACING, TIMING } from "../command.ts";
import { withProgress } from "../output.ts";

export const publish: Command = {
  paths: ["DIR", "LINK"],
  summary: "Copy DIR to a new release, point LINK at that, and print its path",
  examples: ["intact publish --keep 3 --validate ./smoke-test dist /srv/site"],
  flags: ["keep", "validate", "no-overwrite", ...PLACING, "strategy", ...TIMING, "json"],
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
  async run([path]) {
    const releases = await intact.listReleases(path!);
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
  async run([source, path], options) {
    await withProgress(
      undefined,
      (onProgress) => intact.replaceDir(path!, source!, { ...options, onProgress }),
    );
    return { json: { path }, lines: [] };
  },
};
