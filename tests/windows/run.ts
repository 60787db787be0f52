// Runs the suite in the Windows builds of Deno, Bun and Node, under Wine, and the main calls on
// other Denos. Arguments narrow it: a runtime, "calls", or part of a file name. "install" runs nothing.

import fs from "node:fs";
import process from "node:process";
import { install } from "../../tools/install.js";
import { runtimes } from "../support/children.ts";
import { canRun, withScratch } from "../support/rig.ts";
import { conclude, runSuite, suiteFiles } from "../support/suite.ts";
import { builds, modules } from "./builds.ts";
import { ensureChroot, TOOLS } from "./chroot.ts";
import { runMainCalls } from "./other_denos.ts";
import { Prefix, stopAll } from "./wine.ts";

const JOBS = [...runtimes, "calls"];
const words = process.argv.slice(2);
const named = JOBS.filter((job) => words.includes(job));
const parts = words.filter((word) => ![...JOBS, "install"].includes(word));
const jobs = named.length > 0 ? named : parts.length > 0 ? runtimes : JOBS;
const files = suiteFiles()
  // The simulated disk, JSON and the sources are the same on every OS, and Wine has no Git.
  .filter((file) => !/\/(sim_|layers|jsonc_properties|options_table|released\/)/.test(file))
  .filter((file) => parts.length === 0 || parts.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${parts.join(" or ")}`);

/** Such as INTACT_SEED. */
const settings = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => name.startsWith("INTACT_")),
);

/**
 * Under Wine, Deno's runner can panic in its own code for pipes when it starts many programs on a busy
 * machine. So each test file of the command runs by itself, last, and a run that ends so is made again.
 */
async function runOnDeno(start) {
  const partOf = (file) => /\/(cli\w*)\.test/.exec(file)?.[1] ?? "the library";
  const parts = [...Map.groupBy(files, partOf)].sort(([, a], [, b]) => b.length - a.length);
  const results = [];
  for (const [i, [name, some]] of parts.entries()) {
    for (let tries = 1, runner; results.length === i; tries++) {
      const counts = await runSuite(
        "deno",
        some,
        (...args) => runner = start(...args),
        `deno, for ${name},`,
      );
      if (tries === 10 || !/panicked at .*named_pipe\.rs/.test(runner.stdout)) results.push(counts);
    }
  }
  return results;
}

async function runJob(job, scratch) {
  const prefix = await Prefix.create(scratch);
  if (job === "calls") return await runMainCalls(prefix);
  const start = (runtime, args) => {
    const translated = args.map((arg) => arg.replace(/^(--[\w-]+=)\//, "$1Z:/"));
    const preload = runtime === "bun" ? ["--preload=./tests/windows/bun_rm.ts"] : [];
    return prefix.start([builds[runtime], ...translated, ...preload], {
      ...settings,
      INTACT_BINARIES: JSON.stringify(builds),
      INTACT_DRIVE: "C:",
      NODE_PATH: modules,
      NODE_COMPILE_CACHE: "C:\\compile-cache",
    });
  };
  return await (job === "deno" ? runOnDeno(start) : runSuite(job, files, start));
}

async function runAll(scratch) {
  // The runners write their reports to the temporary directory, which Wine must see.
  process.env.TMPDIR = scratch;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, async () => {
      await stopAll();
      fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
      process.exit(1);
    });
  }
  try {
    conclude((await Promise.all(jobs.map((job) => runJob(job, scratch)))).flat());
  } finally {
    await stopAll();
  }
}

// No Windows build runs on another processor, so that is named as a missing tool.
const processor = process.arch === "x64" ? [] : ["an x86-64 processor"];
if (canRun("test:windows", [...processor, "npm", ...TOOLS])) {
  for (const directory of [".", "tests/windows"]) install(directory);
  await ensureChroot();
  if (!words.includes("install")) await withScratch(runAll);
}
