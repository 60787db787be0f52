// Stands in for the two calls of Bun 1.2.23 that Wine 8 breaks. Every Bun process loads it.

import fs from "node:fs";
import path from "node:path";

// Bun's own fails with EFAULT, while unlinkSync and rmdirSync work.
fs.rmSync = function remove(given, { force = false, recursive = false } = {}) {
  const target = path.toNamespacedPath(given);
  const stat = fs.lstatSync(target, { throwIfNoEntry: !force });
  if (!stat) return;
  if (!recursive || !stat.isDirectory()) return fs.unlinkSync(target);
  for (const name of fs.readdirSync(target)) remove(`${target}\\${name}`, { force, recursive });
  fs.rmdirSync(target);
};

// Wine cannot report a longer final path. Bun crashes on that; this fails as Node does.
const LONGEST_FINAL_PATH = 267;
const realPath = fs.realpathSync.native;
fs.realpathSync.native = (given, options) => {
  if (path.toNamespacedPath(given).length <= LONGEST_FINAL_PATH) return realPath(given, options);
  fs.statSync(given);
  throw Object.assign(new Error(`unknown error, realpath '${given}'`), { code: "UNKNOWN" });
};
