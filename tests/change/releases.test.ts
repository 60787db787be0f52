// symlinkAtomic() and publishDir(). Wine cannot make links, so there only the refusal is tested.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { start, thisRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import {
  both,
  delay,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  range,
  read,
  until,
} from "../support/harness.ts";

const saying = (text) => (dir) => void plant(dir, { page: text, "sub/page": text });
const names = (paths) => paths.map((each) => path.basename(each));

both("symlinkAtomic() creates and repoints a link, as spelt", async ({ api, at, dir }) => {
  plant(dir, { "v1/x": "" });
  for (const target of ["v1", "./v1/../nowhere", at("v1")]) {
    await api.symlinkAtomic(target, at("link"));
    assert.deepEqual(treeOf(dir), { v1: null, "v1/x": "", link: `-> ${target}` });
  }
  await assert.rejects(api.symlinkAtomic("v2", at("link"), { overwrite: false }), {
    code: "EEXIST",
  });
}, posixOnly);

both(
  "symlinkAtomic() replaces no real file unasked, and no directory",
  async ({ api, at, dir }) => {
    const before = treeOf(plant(dir, { file: "data", empty: null }));
    await assert.rejects(api.symlinkAtomic("x", at("file")), { code: "EEXIST", message: /force/ });
    await assert.rejects(api.symlinkAtomic("x", at("empty"), { force: true }), { code: "EISDIR" });
    await assert.rejects(api.publishDir(at("empty"), assert.fail), { code: "EISDIR" });
    assert.deepEqual(treeOf(dir), before);
  },
);

both("symlinkAtomic() replaces a real file with force", async ({ api, file }) => {
  await api.symlinkAtomic("x", put(file, "data"), { force: true });
  assert.equal(fs.readlinkSync(file), "x");
}, posixOnly);

both("where no link can be made, the call says so and leaves nothing", async ({ api, at, dir }) => {
  const refusal = { code: "ENOTSUP", message: /no symbolic link can be made/ };
  await assert.rejects(api.symlinkAtomic("x", at("link")), refusal);
  await assert.rejects(api.publishDir(at("link"), saying("1")), refusal);
  assert.deepEqual(list(dir), []);
}, { skip: !process.env.WINEPREFIX && !process.env.WINEHOMEDIR });

both("publishDir() keeps the newest releases, and the one that was live", async ({ api, at }) => {
  const publish = (text) => api.publishDir(at("site"), saying(text), { keep: 3 });
  const made = [];
  for (const i of range(4)) made.push(await publish(`${i}`));
  assert.deepEqual(list(at("site.releases")), names(made.slice(1)));
  assert.equal(fs.readlinkSync(at("site")), `site.releases/${path.basename(made[3])}`);
  await api.symlinkAtomic(made[1], at("site"), { lock: true });
  assert.equal(read(at("site", "sub", "page")), "1");
  made.push(await publish("4"));
  assert.deepEqual(list(at("site.releases")), names([made[1], made[3], made[4]]));
}, posixOnly);

both("a failed fill leaves the current release in place", async ({ api, at, dir }) => {
  const error = new Error("the build broke");
  const broken = (release) => {
    saying("half")(release);
    throw error;
  };
  for (const _ of range(2)) {
    const before = treeOf(dir);
    await assert.rejects(api.publishDir(at("site"), broken), (thrown) => thrown === error);
    assert.deepEqual(treeOf(dir), before);
    await api.publishDir(at("site"), saying("whole"));
  }
}, posixOnly);

both("pruning removes only our releases, and follows no link", async ({ api, at, dir }) => {
  const lookalike = "000001-20200101T000000Z-00000000";
  const own = { mine: null, "mine/x": "x", [lookalike]: "-> ../shared", "notes.txt": "n" };
  plant(at("site.releases"), own);
  plant(dir, { "shared/upload": "precious", site: "-> site.releases/mine" });
  const fill = (release) => {
    plant(release, { uploads: "-> ../../shared", "locked/x": "" });
    fs.chmodSync(`${release}/locked`, 0o555);
  };
  await api.publishDir(at("site"), fill, { keep: 1 });
  const last = path.basename(await api.publishDir(at("site"), () => {}, { keep: 0 }));
  assert.deepEqual(treeOf(at("site.releases")), { ...own, [last]: null });
  assert.equal(read(at("shared", "upload")), "precious");
}, posixOnly);

inDirectory("a killed publisher's release is cleared by the next", async ({ api, at }) => {
  const live = await api.publishDir(at("site"), saying("live"));
  const publisher = start(thisRuntime, "publish.ts", [at("site"), "stall", 1]);
  await publisher.said("filling").finally(publisher.kill);
  assert.equal(read(at("site", "page")), "live");
  const next = await api.publishDir(at("site"), saying("next"));
  assert.deepEqual(list(at("site.releases")), names([live, next]));
}, posixOnly);

inDirectory(
  "publishers take turns, under a reader that sees whole releases",
  async ({ api, at }) => {
    await api.publishDir(at("site"), saying("first"));
    const publishers = ["a", "b"].map((name) =>
      start(thisRuntime, "publish.ts", [at("site"), name, 8])
    );
    while (publishers.some((each) => each.running)) {
      const release = fs.realpathSync(at("site"));
      assert.equal(read(`${release}/page`), read(`${release}/sub/page`));
      await delay(1);
    }
    await Promise.all(publishers.map((each) => each.output()));
    assert.deepEqual(
      list(at("site.releases")).map((name) => parseInt(name)),
      range(17).map((i) => i + 1),
    );
  },
  posixOnly,
);

for (const ending of ["is aborted", "rejects"]) {
  inDirectory(`a release whose fill ${ending} and goes on never counts`, async ({ api, at }) => {
    const publish = (fill, options) => api.publishDir(at("site"), fill, { keep: 3, ...options });
    const good = [await publish(saying("one"))];
    const controller = new AbortController();
    const filled = Promise.withResolvers();
    let half;
    const failing = (dir) => {
      half = dir;
      if (ending === "rejects") filled.reject(new Error("one of its tasks failed"));
      else controller.abort();
      return filled.promise;
    };
    await assert.rejects(publish(failing, { signal: controller.signal }));
    for (const text of ["two", "three"]) {
      saying("half")(half);
      good.push(await publish((dir) => (saying("half")(half), saying(text)(dir))));
    }
    assert.deepEqual(good.map((dir) => read(`${dir}/page`)), ["one", "two", "three"]);
    filled.resolve();
    if (ending === "rejects") {
      const base = hooked({});
      const clock = { ...base.clock, now: () => Date.now() + 25 * 3_600_000 };
      await api.on({ ...base, clock }).publishDir(at("site"), assert.fail).catch(() => {});
    }
    await until(() => list(at("site.releases")).length === 3, "the removal of the half release");
    assert.deepEqual(list(at("site.releases")), names(good));
  }, posixOnly);
}
