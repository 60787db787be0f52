// The manual's line in `overrides` puts the drop-in under a project's dependencies.

import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { binaries, launch, repository } from "../support/children.ts";
import { treeOf } from "../support/files.ts";
import { put, read } from "../support/harness.ts";
import { home, run, RUNTIMES } from "./installed.ts";
import { NODES, tooled, untouched } from "./tooled.ts";

const fresh = () => fs.mkdtempSync(path.join(home, "out-"));

/** Runs a script of `project` in `cwd`. Returns the files onto which a file of ours was renamed. */
async function writtenByUs(node, project, cwd, script, ...args) {
  const log = put(path.join(fresh(), "renames"), "");
  const command = [node, "--require", `${project}/watch_renames.cjs`, `${project}/${script}`];
  await launch([...command, ...args], { cwd, env: { RENAMES: log } }).output();
  return read(log).split("\n").filter(Boolean).map((file) => path.relative(cwd, file));
}

test("each dependant gets the drop-in, and shares the project's own copy of the library", () => {
  const own = createRequire(`${tooled}/`).resolve("@intact/fs");
  for (const name of ["configstore", "write-json-file", "stylelint", "@jest/transform"]) {
    const found = createRequire(`${tooled}/node_modules/${name}/`).resolve("write-file-atomic");
    const manifest = JSON.parse(read(path.join(path.dirname(found), "package.json")));
    assert.equal(manifest.name, "@intact/write-file-atomic", name);
    assert.equal(createRequire(found).resolve("@intact/fs"), own);
  }
});

for (const [name, node] of Object.entries(NODES)) {
  test(`on ${name}, configstore and write-json-file write through the drop-in`, async () => {
    const written = await writtenByUs(node, tooled, fresh(), "dependants.mjs");
    assert.deepEqual([...new Set(written)].sort(), ["b.json", "config.json", "deep/a.json"]);
  });

  test(`on ${name}, stylelint fixes a file through the drop-in`, async () => {
    const dir = fresh();
    put(`${dir}/.stylelintrc.json`, '{ "rules": { "color-hex-length": "short" } }');
    put(`${dir}/a.css`, "a { color: #ffffff; }\n", 0o640);
    const stylelint = "node_modules/stylelint/bin/stylelint.mjs";
    assert.deepEqual(await writtenByUs(node, tooled, dir, stylelint, "--fix", "a.css"), ["a.css"]);
    assert.equal(read(`${dir}/a.css`), "a { color: #fff; }\n");
    assert.equal(fs.statSync(`${dir}/a.css`).mode & 0o777, 0o640);
  });

  test(`on ${name}, Jest fills its cache through the drop-in, and can use it`, async () => {
    const dir = fresh();
    put(`${dir}/package.json`, "{}");
    put(`${dir}/sum.test.js`, 'test("adds", () => expect(1 + 1).toBe(2));');
    const jest = ["node_modules/jest/bin/jest.js", "--cacheDirectory=cache"];
    const written = await writtenByUs(node, tooled, dir, ...jest);
    const entry = written.find((file) => /\/sumtest_[0-9a-f]+$/.test(file));
    assert.match(read(path.join(dir, entry)), /toBe\(2\)/);
    assert.deepEqual(await writtenByUs(node, tooled, dir, ...jest), []);
  });
}

test("configstore and write-json-file leave the same files as with the original", async () => {
  const original = fresh();
  assert.deepEqual(await writtenByUs(binaries.node, untouched, original, "dependants.mjs"), []);
  assert.equal(treeOf(original)["b.json"], "[\n  4\n]\n");
  const modesOf = (dir) =>
    Object.keys(treeOf(dir)).map((name) => fs.statSync(`${dir}/${name}`).mode);
  for (const runtime of RUNTIMES.slice(3)) {
    const dir = fresh();
    await run(dir, ...runtime, `${tooled}/dependants.mjs`);
    assert.deepEqual([treeOf(dir), modesOf(dir)], [treeOf(original), modesOf(original)]);
  }
});

test("the second package has its named export and its declarations", async () => {
  const script = `import write, { type Options, sync } from "@intact/write-file-atomic";
    const options: Options = { fsync: false };
    sync("named", "x", options);
    // @ts-expect-error It takes no such data.
    await write("named", null).catch(() => console.log(write.sync === sync));`;
  put(`${tooled}/typed.mts`, script);
  put(
    `${tooled}/typed2.cts`,
    'import write = require("@intact/write-file-atomic");\nwrite.sync("f", "x", {} as write.Options);',
  );
  const tsc = [binaries.node, `${repository}/node_modules/typescript/bin/tsc`, "--strict"];
  const flags = ["--module", "node16", "--target", "es2022", "--types", "node", "--skipLibCheck"];
  const checking = launch([...tsc, ...flags, "typed.mts", "typed2.cts"], { cwd: tooled });
  assert.deepEqual([await checking.exited, checking.stdout], [0, ""]);
  assert.equal(await run(tooled, binaries.node, "typed.mjs"), "true\n");
});
