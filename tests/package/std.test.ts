// `deno task test:std DIRECTORY`, on a checkout that is made up here, since JSR may be out of reach.

import assert from "node:assert/strict";
import path from "node:path";
import process from "node:process";
import { test } from "node:test";
import { binaries, launch, repository } from "../support/children.ts";
import { put } from "../support/harness.ts";

const home = process.env.INTACT_SCRATCH;

async function testStd(checkout) {
  const task = ["task", "--config", path.join(repository, "deno.json"), "test:std", checkout];
  const child = launch([binaries.deno, ...task], { cwd: home, env: { INIT_CWD: undefined } });
  return [await child.exited, child.stdout + child.stderr];
}

test("test:std takes every package from the directory that it is given", async () => {
  const exporting = (names) => `export let ${names};`;
  const packages = {
    assert: { ".": exporting("assertEquals, assertNotEquals") },
    crypto: { ".": exporting("crypto") },
    fs: { ".": exporting("copy, ensureDir, walk") },
    path: {
      ".": exporting("join, relative"),
      "./windows/to-namespaced-path": exporting("toNamespacedPath"),
    },
    testing: { "./bdd": 'export * from "@std/internal";' },
    internal: {
      ".": `${exporting("afterEach, beforeEach, it")}
        export const describe = (name) => Deno.test("made up: " + name, () => {});`,
    },
  };
  for (const [name, entries] of Object.entries(packages)) {
    const folder = path.join(home, "a std", name);
    const exports = {};
    for (const [i, [entry, text]] of Object.entries(entries).entries()) {
      put(path.join(folder, exports[entry] = `./${i}.ts`), text);
    }
    put(`${folder}/deno.json`, JSON.stringify({ name: `@std/${name}`, exports }));
  }
  const [code, said] = await testStd("a std");
  assert.equal(code, 0, said);
  assert.match(said, /made up: on real files \.\.\. ok/);
});

test("test:std says so when the directory is no checkout", async () => {
  const [code, said] = await testStd("no std");
  assert.equal(code, 1);
  assert.match(said, /no std holds no @std package/);
});
