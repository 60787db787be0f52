// A copy of the project in tools/, whose owner has added both packages, and the manual's override.

import fs from "node:fs";
import path from "node:path";
import { binaries, repository } from "../support/children.ts";
import { put, read } from "../support/harness.ts";
import { dropInTarball, home, npm, OLDEST, run, tarball } from "./installed.ts";
import { withRegistry } from "./registry.ts";

export const NODES = { "the oldest Node": OLDEST.node, "the newest Node": binaries.node };
export const untouched = path.join(repository, "tests/package/tools");
export const tooled = path.join(home, "tooled");

const [line] = /^\{ "overrides".*$/m.exec(read(`${repository}/docs/migrating.md`));
await run(home, "cp", "-a", untouched, tooled);
fs.copyFileSync(`${repository}/tests/package/user/shared.cjs`, `${tooled}/cases/shared.cjs`);
const manifest = { ...JSON.parse(read(`${tooled}/package.json`)), ...JSON.parse(line) };
put(`${tooled}/package.json`, JSON.stringify(manifest));
await withRegistry([tarball, dropInTarball], (url) => {
  const flags = [`--@intact:registry=${url}`, "--noproxy=127.0.0.1", "--prefer-offline"];
  return npm(tooled, "install", "@intact/fs", "@intact/write-file-atomic", ...flags);
});
