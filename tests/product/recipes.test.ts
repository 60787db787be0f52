// The recipes, on the sources. tests/package runs them on the installed package and on Node 20.

import assert from "node:assert/strict";
import { test } from "node:test";
import { commandFor, repository, thisRuntime } from "../support/children.ts";
import { put, read } from "../support/harness.ts";
import { checks, recipes, testRecipes } from "../support/recipes.ts";

test("every block of code in docs/recipes.md is a recipe that is run", () => {
  assert.deepEqual([...recipes.keys()], Object.keys(checks));
  assert.equal(read(`${repository}/docs/recipes.md`).match(/```/g).length, 2 * recipes.size);
});

// A script can import the package that it is in by that package's name.
testRecipes(thisRuntime, commandFor(thisRuntime, "").slice(0, -1), (dir) => {
  const manifest = { name: "@intact/fs", version: "0.0.0", type: "module", exports: "./mod.js" };
  put(`${dir}/package.json`, JSON.stringify(manifest));
  put(`${dir}/mod.js`, `export * from "${new URL("../../mod.ts", import.meta.url)}";`);
});
