import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { commandFor, launch, onOneRuntime } from "../support/children.ts";
import { both, inDirectory, list, posixOnly, put, read, windows } from "../support/harness.ts";

async function publishAll(api, link, texts, options?) {
  const paths = [];
  for (const text of texts) {
    paths.push(await api.publishDir(link, (dir) => void put(`${dir}/f`, text), options));
  }
  return paths;
}

const markOf = (release) =>
  path.join(path.dirname(release), `.${path.basename(release)}.unfinished`);

both("rollback() steps back one release at a time, by a relative link", async ({ api, at }) => {
  const [site, before] = [at("site"), Date.now() - 1000];
  const [a, b, c] = await publishAll(api, site, "abc");
  assert.equal(await api.rollback(site), b);
  const releases = await api.listReleases(site);
  assert.deepEqual(releases.map(({ path, live }) => [path, live]), [[c, false], [b, true], [
    a,
    false,
  ]]);
  assert.ok(releases.every(({ created }) => created >= before && created <= Date.now()));
  assert.equal(await api.rollback(site), a);
  await assert.rejects(api.rollback(site), { code: "ENOENT", message: /no release older/ });
  assert.deepEqual([read(`${site}/f`), fs.readlinkSync(site)], [
    "a",
    `site.releases/${path.basename(a)}`,
  ]);
  for (const [to, text] of [[c, "c"], [path.basename(b), "b"]]) {
    await api.rollback(site, { to });
    assert.equal(read(`${site}/f`), text);
  }
}, posixOnly);

both(
  "rollback() to what is pruned, unfinished or no release changes nothing",
  async ({ api, at }) => {
    const site = at("site");
    const [a, b, c] = await publishAll(api, site, "abc", { keep: 2 });
    fs.mkdirSync(markOf(b));
    assert.deepEqual((await api.listReleases(site)).map(({ path }) => path), [c]);
    for (
      const [to, code] of [[a, "ENOENT"], [b, "ENOENT"], [undefined, "ENOENT"], [at("."), "EINVAL"]]
    ) {
      await assert.rejects(api.rollback(site, { to }), { code });
      assert.equal(read(`${site}/f`), "c");
    }
  },
  posixOnly,
);

both(
  "a live release that a killed publisher left marked outlives a rollback",
  async ({ api, at }) => {
    const site = at("site");
    const [, b] = await publishAll(api, site, "ab");
    fs.mkdirSync(markOf(b));
    assert.equal((await api.listReleases(site))[0].path, b);
    await api.rollback(site);
    assert.equal(await api.rollback(site, { to: b }), b);
  },
  posixOnly,
);

both(
  "a link that was never published has no releases, and no way back",
  async ({ api, at, dir }) => {
    assert.deepEqual(await api.listReleases(at("site")), []);
    await assert.rejects(api.rollback(at("site")), { code: "ENOENT" });
    assert.deepEqual(list(dir), []);
  },
);

inDirectory(
  "publishDir() finds that Deno may make no link before it builds",
  async ({ at, dir }) => {
    const args = JSON.stringify([at("site"), at("a source that is never looked at")]);
    const { code, message } = JSON.parse(
      await launch(commandFor("deno", "call.ts", ["async", "publishDir", args], dir)).output(),
    );
    assert.deepEqual([code, list(dir)], ["EACCES", []]);
    assert.match(message, /unscoped/);
  },
  { skip: windows || onOneRuntime.skip },
);
