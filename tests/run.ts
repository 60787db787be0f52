// Runs the one suite on Deno, Bun and Node. Arguments narrow it: a runtime, or part of a file name.

import process from "node:process";
import { install } from "../tools/install.js";
import { runtimes } from "./support/children.ts";
import { withScratch } from "./support/rig.ts";
import { conclude, runSuite, testFiles } from "./support/suite.ts";

install(".");
install("tools");

const words = process.argv.slice(2);
const chosen = runtimes.filter((runtime) => words.includes(runtime));
const parts = words.filter((word) => !runtimes.includes(word));
const files = testFiles("tests")
  .filter((file) => parts.length === 0 || parts.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${parts.join(" or ")}`);

const running = chosen.length > 0 ? chosen : runtimes;
process.env.INTACT_SHARE = running.join();
await withScratch(async (cache) => {
  // Node would otherwise strip the library's types again in every child.
  process.env.NODE_COMPILE_CACHE = cache;
  conclude(await Promise.all(running.map((each) => runSuite(each, files))));
});
