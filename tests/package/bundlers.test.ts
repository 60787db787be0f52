// The installed package through esbuild and `bun build`.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import vm from "node:vm";
import { binaries, repository } from "../support/children.ts";
import { put } from "../support/harness.ts";
import { home, lean, outcome, packed, run } from "./installed.ts";

const esbuild = (...args) =>
  outcome(
    packed,
    path.join(repository, "node_modules/.bin/esbuild"),
    "--bundle",
    "--log-level=warning",
    ...args,
  );

test("a script that is bundled or compiled works too", async () => {
  const out = path.join(home, "bundles");
  for (const target of ["node", "bun"]) {
    await run(
      packed,
      binaries.bun,
      "build",
      "job.mjs",
      `--target=${target}`,
      `--outfile=${out}/${target}.mjs`,
    );
    assert.equal(await run(out, binaries[target], `${target}.mjs`), "done\n");
  }
  assert.equal(await run(out, binaries.deno, "run", "-A", "node.mjs"), "done\n");
  await run(packed, binaries.bun, "build", "--compile", "job.mjs", `--outfile=${out}/job`);
  assert.equal(await run(out, "./job"), "done\n");
});

test("what Bun bundles or compiles keeps the native layer", async () => {
  const build = (...flags) => run(packed, binaries.bun, "build", "native.mjs", ...flags);
  for (const target of ["node", "bun"]) {
    await build(`--target=${target}`, "--outfile=by-bun.mjs");
    assert.equal(await outcome(packed, binaries[target], "by-bun.mjs"), "exchanged\n");
  }
  await build("--compile", `--outfile=${lean}/native`);
  assert.equal(await outcome(lean, "./native"), "exchanged\n");
});

for (const [format, name] of [["esm", "bundle.mjs"], ["cjs", "bundle.cjs"]]) {
  const bundle = async (entry) =>
    assert.equal(
      await esbuild(entry, "--platform=node", `--format=${format}`, `--outfile=${name}`),
      "",
    );

  test(`a bundle in ${format} finds koffi where it is installed, and does without it elsewhere`, async () => {
    await bundle("native.mjs");
    assert.equal(await outcome(packed, binaries.node, name), "exchanged\n");
    // The program is then not where the bundle is.
    const starter = put(`${home}/start.mjs`, `import ${JSON.stringify(`${packed}/${name}`)};`);
    assert.equal(await outcome(packed, binaries.node, starter), "exchanged\n");
    fs.renameSync(`${packed}/${name}`, `${lean}/${name}`);
    assert.equal(await outcome(lean, binaries.node, name), "ENOTSUP\n");
  });

  test(`a bundle in ${format} may require the package`, async () => {
    const script = `require("@intact/fs/write-file-atomic").sync("required", "${format}");
      console.log(require("@intact/fs").readTextSync("required"));`;
    await bundle(put(`${packed}/requires.cjs`, script));
    assert.equal(await outcome(packed, binaries.node, name), `${format}\n`);
  });
}

for (const entry of ["@intact/fs", "@intact/fs/path"]) {
  test(`the path functions of ${entry} bundle to under 6 kB, which run without Node`, async () => {
    const script = `import { fromExtendedPath, isExtendedPath, toExtendedPath } from "${entry}";
      const long = toExtendedPath("C:/a/../b");
      report([long, isExtendedPath(long), fromExtendedPath(long)].join());`;
    for (const platform of ["browser", "node"]) {
      const code = await esbuild(
        put(`${packed}/paths.mjs`, script),
        "--minify",
        `--platform=${platform}`,
      );
      assert.ok(Buffer.byteLength(code) < 6000, `${Buffer.byteLength(code)} bytes for ${platform}`);
      let reported;
      vm.runInNewContext(code, { report: (text) => reported = text });
      assert.equal(reported, "\\\\?\\C:\\b,true,C:\\b");
    }
  });
}
