// `intact publish`, `releases`, `rollback` and `replace-dir`, as real processes of this runtime.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { publishDir } from "../../mod.ts";
import { treeOf } from "../support/files.ts";
import { list, posixOnly, put, read, until } from "../support/harness.ts";
import { assertFails, cli, DONE } from "./cli_support.ts";

cli("publish, releases and rollback move a link between releases", async ({ run, at }) => {
  put(at("dist", "page"), "one");
  for (let i = 0; i < 2; i++) await publishDir(at("site"), at("dist"));
  const first = fs.realpathSync(at("site"));
  put(at("dist", "page"), "two");
  const { release } = JSON.parse((await run("publish --json --keep 2 dist site"))[1]);
  assert.deepEqual([fs.realpathSync(at("site")), read(at("site", "page"))], [release, "two"]);
  assert.deepEqual(await run("rollback site"), [0, `${first}\n`, ""]);
  const [[, text], [, json], oldest] = await Promise.all(
    ["releases site", "releases --json site", "rollback site"].map((args) => run(args)),
  );
  assert.equal(text.replace(/ \d{4}-\S+:\d\dZ/g, ""), `kept ${release}\nlive ${first}\n`);
  assert.deepEqual(JSON.parse(json).releases.map(({ live }) => live), [false, true]);
  assertFails(oldest, 1, /no release older/);
  await run(["rollback", "--to", path.basename(release), "site"]);
  assert.equal(read(at("site", "page")), "two");
}, posixOnly);

cli("replace-dir replaces a directory with a copy", async ({ run, at, dir }) => {
  put(at("dist", "a", "new"), "new");
  put(at("public", "old"), "old");
  const [code, json] = await run("replace-dir --json missing public");
  assert.deepEqual([code, JSON.parse(json).path], [1, "public"]);
  assert.deepEqual(await run("replace-dir --strategy swap --attributes drop dist public"), DONE);
  assert.deepEqual(treeOf(at("public")), { a: null, "a/new": "new" });
  assert.deepEqual([list(dir), read(at("dist", "a", "new"))], [["dist", "public"], "new"]);
});

cli("replace-dir refuses a directory that holds the source", async ({ run, at, dir }) => {
  put(at("project", "dist", "page"), "built");
  put(at("project", "notes"), "precious");
  const before = treeOf(dir);
  assertFails(await run("replace-dir --strategy swap project/dist project"), 1, /holds the source/);
  assert.deepEqual(treeOf(dir), before);
});

cli("releases says when there are none", async ({ run }) => {
  assert.deepEqual(await run("releases site"), [0, "", 'intact: "site" has no releases\n']);
  assert.deepEqual(await run("releases --json site"), [0, '{"path":"site","releases":[]}\n', ""]);
});

cli(
  "publish and replace-dir leave the old tree if refused or stopped",
  async ({ run, begin, at, dir }) => {
    put(at("dist", "page"), "new");
    put(at("public", "page"), "old");
    await publishDir(at("site"), at("public"));
    put(at("check"), '#!/bin/sh\ncat "$1/page" > seen\nexec sleep 100\n', 0o755);
    const before = treeOf(dir);
    for (const args of ["publish dist site", "replace-dir --strategy swap dist public"]) {
      assertFails(await run(`${args} --validate false`), 1, /validate refused/);
      const child = begin(`${args} --validate ./check`.split(" "));
      await until(() => fs.existsSync(at("seen")) && read(at("seen")) === "new");
      child.signal("SIGINT");
      assertFails([await child.exited, child.stdout, child.stderr], 130, /SIGINT/);
      fs.rmSync(at("seen"));
      assert.deepEqual(treeOf(dir), before);
    }
  },
  posixOnly,
);
