// Runs test files under one runtime's own runner, and counts the results from its JUnit report.

import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";
import { binaries, launch, repository } from "./children.ts";

/** The simulated disk makes much short-lived garbage. */
const YOUNG_HEAP = "--v8-flags=--min-semi-space-size=32";

export function testFiles(directory) {
  return fs.readdirSync(path.join(repository, directory))
    .filter((name) => name.endsWith(".test.ts"))
    .map((name) => `./${directory}/${name}`);
}

/** These have runners of their own. */
const RIGS = ["mounts", "package"];

/** The files of the one suite, which has a folder for each subject. */
export function suiteFiles() {
  return fs.readdirSync(path.join(repository, "tests"), { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !RIGS.includes(entry.name))
    .flatMap(({ name }) => testFiles(`tests/${name}`));
}

/** A runner that dies, or that finds no test, counts as one failure. */
export function countJunit(xml, exitedWell) {
  const cases = xml.split("<testcase ").slice(1).map((each) => each.split("</testcase>")[0]);
  const failed = cases.filter((each) => /<(failure|error)[\s>/]/.test(each)).length;
  const skipped = cases.filter((each) => /<skipped[\s>/]/.test(each)).length;
  const passed = cases.length - failed - skipped;
  return { passed, skipped, failed: failed || (exitedWell && passed > 0 ? 0 : 1) };
}

export function startHere(runtime, args, env = {}) {
  return launch([binaries[runtime], ...args], { cwd: repository, env });
}

/** `start` starts the runner, and returns its `exited`, `stdout` and `stderr` as `launch` does. */
export async function runSuite(runtime, files, start = startHere, label = runtime) {
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "intact-report-"));
  const report = path.join(scratch, "junit.xml");
  const args = {
    deno: ["test", "-A", "--no-check", YOUNG_HEAP, "--reporter=dot", `--junit-path=${report}`],
    bun: ["test", "--timeout=170000", "--reporter=junit", `--reporter-outfile=${report}`],
    node: [
      "--no-warnings",
      "--test",
      // A process for each file would strip the library's types again each time.
      "--experimental-test-isolation=none",
      "--test-reporter=dot",
      "--test-reporter-destination=stdout",
      "--test-reporter=junit",
      `--test-reporter-destination=${report}`,
    ],
  }[runtime];
  const runner = start(runtime, [...args, ...files]);
  const code = await runner.exited;
  const counts = countJunit(
    fs.existsSync(report) ? fs.readFileSync(report, "utf8") : "",
    code === 0,
  );
  fs.rmSync(scratch, { recursive: true });
  if (counts.failed > 0) {
    console.log(`${runner.stdout}${runner.stderr}`.replace(/^(\(pass\).*|[.,])\n/gm, ""));
  }
  console.log(
    `${label} passes ${counts.passed}, fails ${counts.failed} and skips ${counts.skipped}`,
  );
  return counts;
}

/** Prints the closing line and sets the exit code. */
export function conclude(results) {
  const sum = (key) => results.reduce((total, counts) => total + counts[key], 0);
  console.log(`${sum("passed")} passed, ${sum("failed")} failed`);
  process.exitCode = sum("failed") > 0 ? 1 : 0;
}
