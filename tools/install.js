// Installs what development needs, unless it is there. Plain JavaScript, so that Node 20 runs it.

import { execSync } from "node:child_process";
import fs from "node:fs";
import { fileURLToPath } from "node:url";

/** Runs `npm ci` in `directory`, which is relative to the repository, if its lock file is newer. */
export function install(directory) {
  const at = (name) => fileURLToPath(new URL(`../${directory}/${name}`, import.meta.url));
  const time = (name) => fs.statSync(at(name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  // Through a link, `npm ci` would empty a folder that other checkouts use.
  if (
    fs.lstatSync(at("node_modules"), { throwIfNoEntry: false })
      ?.isSymbolicLink()
  ) return;
  if (time("node_modules/.package-lock.json") >= time("package-lock.json")) {
    return;
  }
  execSync("npm ci --no-audit --no-fund --loglevel=error", {
    cwd: at(""),
    stdio: "inherit",
  });
}
