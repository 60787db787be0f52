// The source of each release, taken from the Git history.

import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { repository, start, thisRuntime } from "../support/children.ts";
import { read, scratchDirectory } from "../support/harness.ts";

/** Add a line for each release. */
const COMMITS = [
  "5c114b59a9afec70f53cd46f41bc1557e396666d",
];

export function extract(commit, dir) {
  const options = { stdio: "pipe", maxBuffer: Infinity };
  let archive;
  try {
    const args = ["archive", commit, "--", ".", ":!tests", ":!docs", ":!bench"];
    archive = execFileSync("git", args, { ...options, cwd: repository });
  } catch (cause) {
    const advice = "in a shallow clone, run git fetch --unshallow";
    throw new Error(`The release ${commit} must be in the Git history; ${advice}`, { cause });
  }
  execFileSync("tar", ["-xf", "-"], { ...options, cwd: dir, input: archive });
  return dir;
}

/** Each release as `{ commit, name, root }`. The copies go when the calling file's tests end. */
export function releases() {
  return COMMITS.map((commit) => {
    const root = scratchDirectory();
    const remove = () => fs.rmSync(root, { recursive: true, force: true, maxRetries: 3 });
    try {
      extract(commit, root);
    } catch (error) {
      remove();
      throw error;
    }
    after(remove);
    return { commit, name: commit.slice(0, 7), root };
  });
}

export const today = { name: "today's code", root: repository };

export const manifestOf = ({ root }, name) => JSON.parse(read(path.join(root, name)));

/** The entry points that can be imported, as `[name, source]`. Importing the command runs it. */
export const modulesOf = (version) =>
  Object.entries(manifestOf(version, "deno.json").exports).filter(([name]) => name !== "./cli");

/** Starts a script from children/, which loads the library of that version. */
export function startWith({ root }, script, ...args) {
  const file = fileURLToPath(new URL(`children/${script}`, import.meta.url));
  return start(thisRuntime, file, [root, ...args]);
}
