// Packs the library, installs it as a user would, and runs it there. The Git install is of HEAD.

import process from "node:process";
import { install } from "../../tools/install.js";
import { withScratch } from "../support/rig.ts";
import { conclude, runSuite, testFiles } from "../support/suite.ts";

if (process.platform === "linux" && process.arch === "x64") {
  for (const directory of [".", "tools", "tests/package"]) install(directory);
  await withScratch(async (dir) => {
    process.env.INTACT_SCRATCH = dir;
    conclude([await runSuite("node", testFiles("tests/package"))]);
  });
} else {
  console.log("The package rig needs x86-64 Linux, for the oldest runtimes");
  conclude([{ passed: 0, failed: process.env.CI === "true" ? 1 : 0 }]);
}
