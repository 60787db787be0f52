// Packs the library, installs it as a user would, and runs it there. The Git install is of HEAD.
// Arguments name the test files to run, as in `deno task test:package runners bundlers`.

import process from "node:process";
import { install } from "../../tools/install.js";
import { withScratch } from "../support/rig.ts";
import { conclude, runSuite, testFiles } from "../support/suite.ts";

if (process.platform === "linux" && process.arch === "x64") {
  for (const directory of [".", "tools", "tests/package", "tests/package/tools"]) {
    install(directory);
  }
  await withScratch(async (dir) => {
    process.env.INTACT_SCRATCH = dir;
    const words = process.argv.slice(2);
    const files = testFiles("tests/package").filter((file) =>
      words.length === 0 || words.some((word) => file.endsWith(`/${word}.test.ts`))
    );
    if (files.length === 0) {
      throw new Error(`tests/package has no test file named ${words.join(" or ")}`);
    }
    conclude([await runSuite("node", files)]);
  });
} else {
  console.log("The package rig needs x86-64 Linux, for the oldest runtimes");
  conclude([{ passed: 0, failed: process.env.CI === "true" ? 1 : 0 }]);
}
