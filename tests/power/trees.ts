// Several files that must all have one version.

import assert from "node:assert/strict";
import fs from "node:fs";
import { put } from "../support/harness.ts";
import { content, versionIn } from "./versions.ts";

export const NAMES = ["a", "b", "sub/c"];

export const fill = (version) => (dir) =>
  NAMES.forEach((name) => put(`${dir}/${name}`, content(version)));

/** The one version that all files of a tree have. */
export function versionOfTree(dir) {
  const root = fs.realpathSync(dir);
  const [version, ...others] = new Set(NAMES.map((name) => versionIn(`${root}/${name}`)));
  assert.deepEqual(others, [], `a mix with version ${version}`);
  return version;
}
