// The recipes, on the installed package and the oldest runtimes, Node 20 among them.

import fs from "node:fs";
import path from "node:path";
import { put } from "../support/harness.ts";
import { testRecipes } from "../support/recipes.ts";
import { home, nameOf, npm, RUNTIMES, tarball } from "./installed.ts";

const project = path.dirname(put(`${home}/recipes/package.json`, "{}"));
await npm(project, "install", tarball);

for (const [i, command] of RUNTIMES.slice(0, 3).entries()) {
  testRecipes(
    nameOf(i),
    command,
    (dir) => fs.cpSync(project, dir, { recursive: true, verbatimSymlinks: true }),
  );
}
