// The installed package inside Jest and Vitest, and under mocked file systems. tools/ has the suites.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { describe, test } from "node:test";
import { launch } from "../support/children.ts";
import { treeOf } from "../support/files.ts";
import { list, put, read } from "../support/harness.ts";
import { home } from "./installed.ts";
import { NODES, tooled } from "./tooled.ts";

/**
 * Runs a command in the project. The suites that mock `fs` use the paths under `$TWIN`, which also
 * exist on the real disk and must stay as they are there.
 */
async function besideTwin(...command) {
  const twin = fs.mkdtempSync(path.join(home, "twin-"));
  for (const name of ["file", "log", "n.json", "tree/page"]) put(`${twin}/${name}`, "real");
  const names = () => [".", ...fs.readdirSync(twin, { recursive: true })];
  const state = () => [treeOf(twin), names().map((name) => fs.statSync(`${twin}/${name}`).ctimeMs)];
  const before = state();
  const child = launch(command, { cwd: tooled, env: { TWIN: twin }, timeout: 300_000 });
  assert.equal(await child.exited, 0, child.stdout + child.stderr);
  assert.deepEqual(state(), before);
  return child;
}

/** Each of `files` must have been run, and have only tests that passed. */
async function passes(files, ...command) {
  const report = path.join(fs.mkdtempSync(path.join(home, "report-")), "report.json");
  const { stderr } = await besideTwin(...command, `--outputFile=${report}`);
  const { testResults } = JSON.parse(read(report));
  assert.deepEqual(testResults.map(({ name }) => path.basename(name)).sort(), files);
  for (const { name, assertionResults } of testResults) {
    assert.deepEqual([...new Set(assertionResults.map(({ status }) => status))], ["passed"], name);
  }
  assert.doesNotMatch(stderr, /open handle|did not exit|torn down|Unhandled/i);
}

const suites = (folder, ending) =>
  list(`${tooled}/${folder}`).filter((name) => name.endsWith(ending));

describe("test runners", { concurrency: 2 }, () => {
  for (const [name, node] of Object.entries(NODES)) {
    const jest = ["node_modules/jest/bin/jest.js", "--json", `--cacheDirectory=${home}/jest`];
    for (const environment of ["node", "jsdom"]) {
      test(`on ${name}, in Jest's ${environment} environment`, () => {
        const flags = environment === "node" ? [] : ["--env=jsdom"];
        return passes(
          suites("jest", ".js"),
          node,
          ...jest,
          ...flags,
          "--runInBand",
          "jest/.*\\.js$",
        );
      });
    }

    test(`on ${name}, in Jest with ES modules`, () =>
      passes(
        suites("jest", ".mjs"),
        node,
        "--experimental-vm-modules",
        ...jest,
        "--runInBand",
        "jest/.*\\.mjs$",
      ));

    const vitest = [
      node,
      "node_modules/vitest/vitest.mjs",
      "run",
      "--reporter=dot",
      "--reporter=json",
      "--maxWorkers=1",
    ];
    for (const pool of ["forks", "threads", "vmForks", "vmThreads"]) {
      test(`on ${name}, in Vitest's pool ${pool}, with and without jsdom`, () =>
        passes(suites("vitest/plain", ".mjs"), ...vitest, `--pool=${pool}`, "--dir=vitest/plain"));

      test(`on ${name}, in Vitest's pool ${pool}, under vi.mock`, () =>
        passes(
          suites("vitest/mocked", ".mjs"),
          ...vitest,
          `--pool=${pool}`,
          "--dir=vitest/mocked",
          "--config=vitest/inline.mjs",
        ));
    }

    test(`on ${name}, under mock-fs`, async () => {
      const { stdout } = await besideTwin(node, "--test-reporter=tap", "mock_fs.cjs");
      assert.match(stdout, /^# pass [1-9]\d*\n# fail 0\n# cancelled 0\n# skipped 0$/m);
    });
  }
});
