// Runs the one suite on Deno, Bun and Node. Arguments narrow it: a runtime, or part of a file name.

import process from "node:process";
import { install } from "../tools/install.js";
import { runtimes } from "./support/children.ts";
import { conclude, runSuite, testFiles } from "./support/suite.ts";

install(".");
install("tools");

const words = process.argv.slice(2);
const chosen = runtimes.filter((runtime) => words.includes(runtime));
const parts = words.filter((word) => !runtimes.includes(word));
const files = testFiles("tests")
  .filter((file) => parts.length === 0 || parts.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${parts.join(" or ")}`);

conclude(
  await Promise.all((chosen.length ? chosen : runtimes).map((each) => runSuite(each, files))),
);
