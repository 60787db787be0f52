// Runs the one suite on Deno, Bun and Node. Arguments narrow it: a runtime, or part of a file name.

import os from "node:os";
import process from "node:process";
import { install } from "../tools/install.js";
import { runtimes } from "./support/children.ts";
import { withScratch } from "./support/rig.ts";
import { conclude, runSuite, startHere, suiteFiles } from "./support/suite.ts";

install(".");
install("tools");

const words = process.argv.slice(2);
const chosen = runtimes.filter((runtime) => words.includes(runtime));
const parts = words.filter((word) => !runtimes.includes(word));
const files = suiteFiles()
  .filter((file) => parts.length === 0 || parts.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${parts.join(" or ")}`);

const running = chosen.length > 0 ? chosen : runtimes;
/** These take long, and no runtime's adapter has a part in them, so one runtime runs them. */
const LONG = /sim_(append|deploy|lock|recovery|share)/;

/** Leaves the first runtime the cores, or it would be running alone well after the others. */
function startPolitely(runtime, args, env?) {
  const runner = startHere(runtime, args, env);
  os.setPriority(
    runner.pid,
    Math.max(os.getPriority(), os.constants.priority.PRIORITY_BELOW_NORMAL),
  );
  return runner;
}

/** Node's children inherit this, and none of them can load koffi. */
const startBare = (runtime, args) => startPolitely(runtime, args, { NODE_OPTIONS: "--no-addons" });
const onRealFiles = running.includes("node")
  ? files.filter((file) => !/sim_|\/path\/|jsonc|options_table|layers|model|released/.test(file))
  : [];

const short = files.filter((file) => !LONG.test(file));
const jobs = [
  ["node", onRealFiles, startBare, "node without the native layer"],
  ...running.slice(1).map((runtime) => [runtime, short, startPolitely]),
  [running[0], short],
  [running[0], files.filter((file) => LONG.test(file))],
].filter(([, some]) => some.length > 0);
await withScratch(async (cache) => {
  // Node would otherwise strip the library's types again in every child.
  process.env.NODE_COMPILE_CACHE = cache;
  conclude(await Promise.all(jobs.map((job) => runSuite(...job))));
});
