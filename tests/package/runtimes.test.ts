// The installed package on the oldest and the newest runtimes.

import assert from "node:assert/strict";
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { test } from "node:test";
import { repository } from "../support/children.ts";
import { put, read } from "../support/harness.ts";
import {
  home,
  lean,
  nameOf,
  OLDEST,
  outcome,
  packed,
  project,
  run,
  RUNTIMES,
} from "./installed.ts";

test("the README names the oldest runtimes that are run here", async () => {
  for (const [name, binary] of Object.entries(OLDEST)) {
    const [version] = /\d+\.\d+\.\d+/.exec(await run(home, binary, "--version"));
    const named = new RegExp(`${name}\\s${version.replace(/\.0$/, "")}\\b`, "i");
    assert.match(read(`${repository}/README.md`), named);
  }
});

for (const source of ["the tarball", "a Git URL"]) {
  test(`installed from ${source}, it runs on the oldest and the newest runtimes`, async () => {
    const dir = source === "the tarball"
      ? packed
      : await project("cloned", `git+file://${repository}`);
    assert.deepEqual(fs.readdirSync(`${dir}/node_modules`).filter((name) => name[0] !== "."), [
      "@intact",
      "@koromix",
      "koffi",
    ]);
    for (const runtime of RUNTIMES) {
      for (const job of ["job.mjs", "job.cjs", "both.mjs"]) {
        assert.equal(await run(dir, ...runtime, job), "done\n");
      }
      await run(
        dir,
        ...runtime,
        "node_modules/@intact/fs/dist/bin.js",
        "append",
        "log",
        "--",
        "echo",
        "x",
      );
    }
    await run(dir, "node_modules/.bin/intact", "append", "log", "--", "echo", "x");
    assert.equal(read(`${dir}/log`), "x\n".repeat(RUNTIMES.length + 1));
  });
}

test("the README's example runs as the README says", async () => {
  put(`${packed}/example.mjs`, /```ts\n([^]*?)```/.exec(read(`${repository}/README.md`))[1]);
  for (const [i, runtime] of RUNTIMES.entries()) {
    const command = runtime.map((word) => word === "-A" ? "-RW" : word);
    assert.equal(await run(packed, ...command, "example.mjs"), `${i + 1}\n`);
  }
  assert.equal(read(`${packed}/notes.txt`), "hello\nworld\n");
});

test("the oldest Deno and Bun run the sources too", async () => {
  for (const runtime of RUNTIMES.slice(0, 2)) {
    const flags = runtime.length > 1 ? ["--no-config"] : [];
    const dir = path.join(home, `sources-${flags.length}`);
    const job = read(`${packed}/job.mjs`).replace(
      /"@intact\/fs(.*)"/g,
      (_, entry) =>
        JSON.stringify(
          path.join(repository, JSON.parse(read(`${repository}/deno.json`)).exports[`.${entry}`]),
        ),
    );
    assert.equal(
      await run(path.dirname(put(`${dir}/job.mjs`, job)), ...runtime, ...flags, "job.mjs"),
      "done\n",
    );
  }
});

test("the native layer loads on every runtime, and on Node is optional", async () => {
  for (const [i, runtime] of RUNTIMES.entries()) {
    assert.equal(await outcome(packed, ...runtime, "native.mjs"), "exchanged\n", nameOf(i));
    assert.equal(
      await outcome(lean, ...runtime, "native.mjs"),
      i % 3 === 2 ? "ENOTSUP\n" : "exchanged\n",
    );
    assert.equal(await outcome(lean, ...runtime, "job.mjs"), "done\n");
  }
});

test("each entry point exports what its source does", async () => {
  const require = createRequire(`${packed}/`);
  for (
    const [entry, source] of Object.entries(JSON.parse(read(`${repository}/deno.json`)).exports)
  ) {
    if (entry === "./cli") continue;
    const names = Object.keys(await import(path.join(repository, source)));
    const name = `@intact/fs${entry.slice(1)}`;
    const imported = await import(
      put(`${packed}/all-${path.basename(name)}.mjs`, `export * as all from "${name}";`)
    );
    assert.deepEqual(Object.keys(imported.all), names);
    assert.deepEqual(Object.keys(require(name)).sort(), names.filter((each) => each !== "default"));
  }
});

test("on Node it goes through a patched fs, and keeps the native layer over a real disk", async () => {
  for (const [node] of [RUNTIMES[2], RUNTIMES[5]]) {
    assert.equal(await outcome(packed, node, "patched.mjs"), "1\n");
  }
});

test("Deno needs permission for the files alone", async () => {
  for (const [deno] of [RUNTIMES[0], RUNTIMES[3]]) {
    const dir = fs.mkdtempSync(path.join(home, "scoped-"));
    const flags = ["--no-prompt", `--allow-read=${dir}`, `--allow-write=${dir}`];
    assert.equal(await outcome(packed, deno, "run", ...flags, "scoped.mjs", dir), "1\n");
  }
});
