// Runs the `intact` command as a real process of this runtime.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { commandFor, launch, repository, thisRuntime } from "../support/children.ts";
import { inDirectory, scratchDirectory, windows } from "../support/harness.ts";

let entry = `${repository}/cli/mod.ts`;
// Node's users run a bundle too, and stripping the types anew would take most of each test.
if (thisRuntime === "node" && !windows) {
  const outfile = `${scratchDirectory()}/cli.mjs`;
  const { buildSync } = await import("esbuild");
  buildSync({ entryPoints: [entry], outfile, bundle: true, format: "esm", platform: "node" });
  process.on("exit", () => fs.rmSync(path.dirname(outfile), { recursive: true }));
  entry = outfile;
}

export const commandLine = (args) => commandFor(thisRuntime, entry, args);

/** `run(args, input)` runs the command in the test's directory. */
export function cli(name, body, options?) {
  inDirectory(`intact ${name}`, async (context) => {
    const children = [];
    const begin = (args) => {
      children.push(launch(commandLine(args), { cwd: context.dir }));
      return children.at(-1);
    };
    const run = async (args, input = "") => {
      const child = begin(typeof args === "string" ? args.split(" ") : args);
      child.stdin.end(input);
      return [await child.exited, child.stdout, child.stderr];
    };
    try {
      await body({ ...context, begin, run });
    } finally {
      for (const child of children) child.signal("SIGKILL");
    }
  }, options);
}

export const DONE = [0, "", ""];
export const quoted = (words) => words.map((word) => `'${word}'`).join(" ");
export const shell = (script, cwd) =>
  launch(["sh", "-c", script.replace("intact", quoted(commandLine([])))], { cwd });

export function assertFails([code, stdout, stderr], expected, message) {
  assert.deepEqual([code, stdout], [expected, ""], stderr);
  assert.match(stderr, /^intact: [^\n]*\n$/);
  assert.match(stderr, message);
}

/** A command that runs JavaScript on this runtime, since Windows has no `sh`. */
export function script(dir, code) {
  const file = path.join(dir, "script.mjs");
  fs.writeFileSync(file, `import process from "node:process";\n${code}`);
  return commandFor(thisRuntime, file);
}
