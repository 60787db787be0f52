// What the packages hold, and their declarations.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { binaries, launch, repository } from "../support/children.ts";
import { put } from "../support/harness.ts";
import { dropInTarball, home, packed, run, tarball, tool } from "./installed.ts";

test("the packages are clean under publint and @arethetypeswrong/cli", async () => {
  const lint = (script, ...args) => run(home, binaries.node, tool(script), ...args);
  assert.match(await lint(".bin/publint", "run", "--strict", tarball), /All good/);
  assert.match(await lint(".bin/publint", "run", "--strict", dropInTarball), /All good/);
  assert.match(await lint(".bin/attw", tarball), /No problems found/);
});

test("JSR gets only the sources, the README and the licence", async () => {
  const publishing = launch([binaries.deno, "publish", "--dry-run", "--allow-dirty"], {
    cwd: repository,
  });
  await publishing.output();
  const files = publishing.stderr.match(/file:\S+/g).map((url) =>
    new URL(url).pathname.slice(repository.length)
  );
  assert.deepEqual(
    files.filter((file) => !/^(atomic|cli|path|recover|runtime)\/.*\.ts$/.test(file)).sort(),
    ["LICENSE", "README.md", "deno.json", "mod.ts", "write_file_atomic.ts"],
  );
});

test("its declarations check under import and require, and catch a mistake", async () => {
  const body = `
    export async function main(): Promise<number> {
      await using held = await intact.lock("f");
      await intact.writeAtomic("f", "x", { lock: held });
      // @ts-expect-error There is no such level.
      await intact.writeAtomic("f", "x", { durability: "most" });
      const options: Options = { fsync: false };
      writeFileAtomic.sync("f", "x", options);
      return await intact.updateJson("f", (n) => n + 1, { default: 0 });
    }`;
  const imports =
    'import * as intact from "@intact/fs";\nimport type { Options } from "@intact/fs/write-file-atomic";';
  put(
    `${packed}/a.mts`,
    `${imports}\nimport writeFileAtomic from "@intact/fs/write-file-atomic";${body}`,
  );
  put(
    `${packed}/b.cts`,
    `${imports}\nimport writeFileAtomic = require("@intact/fs/write-file-atomic");${body}`,
  );
  const tsc = path.join(repository, "node_modules/typescript/bin/tsc");
  const checking = launch([
    binaries.node,
    tsc,
    "--noEmit",
    "--strict",
    "--module",
    "node16",
    "--target",
    "es2022",
    "a.mts",
    "b.cts",
  ], { cwd: packed });
  assert.deepEqual([await checking.exited, checking.stdout], [0, ""]);
  await run(packed, binaries.deno, "check", "a.mts");
});
