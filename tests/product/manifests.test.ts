import assert from "node:assert/strict";
import { test } from "node:test";
import { VERSION } from "../../cli/version.ts";
import * as intact from "../../mod.ts";
import { repository } from "../support/children.ts";
import { read } from "../support/harness.ts";

const [jsr, npm] = ["deno.json", "package.json"].map((name) =>
  JSON.parse(read(`${repository}/${name}`))
);

test("deno.json, package.json and the command agree on name, version and entry points", () => {
  assert.deepEqual([npm.name, npm.version, VERSION], [jsr.name, jsr.version, jsr.version]);
  assert.deepEqual(Object.keys(npm.exports), [...Object.keys(jsr.exports), "./package.json"]);
  for (const [entry, source] of Object.entries(jsr.exports)) {
    assert.equal(npm.exports[entry].import.types, `./dist/import/${source.slice(2, -3)}.d.ts`);
  }
  assert.equal(npm.dependencies, undefined);
});

test("the second package has the same version, and the manual's overrides ask for that", () => {
  const folder = `${repository}/packages/write-file-atomic`;
  const { name, version, dependencies, engines } = JSON.parse(read(`${folder}/package.json`));
  assert.deepEqual([version, dependencies, engines], [
    npm.version,
    { [npm.name]: `^${version}` },
    npm.engines,
  ]);
  assert.equal(read(`${folder}/LICENSE`), read(`${repository}/LICENSE`));
  for (const page of [`${folder}/README.md`, `${repository}/docs/migrating.md`]) {
    assert.deepEqual([...new Set(read(page).match(/npm:@intact[^"]+/g))], [
      `npm:${name}@^${version}`,
    ]);
  }
});

test("the exports are the documented ones, each call on the disk with its Sync twin", () => {
  const twinned = `appendAtomic copyAtomic inspect lock moveAtomic openAtomic publishDir readJson
    readText recover recoverTransactions removeAtomic replaceDir listReleases readBytes rollback sweep symlinkAtomic tempDir tempFile
    transaction updateJson updateText waitUntilSettled writeAtomic writeJson`.split(/\s+/);
  const single = "FileError decodeText fromExtendedPath isExtendedPath isTempPath toExtendedPath"
    .split(" ");
  const all = [...twinned, ...twinned.map((name) => `${name}Sync`), ...single];
  assert.deepEqual(Object.keys(intact).sort(), all.sort());
});
