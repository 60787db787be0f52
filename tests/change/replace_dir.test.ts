// replaceDir(), and a path in place of `fill`. tests/mounts/ has mount points and other users.

import assert from "node:assert/strict";
import fs from "node:fs";
import { pathToFileURL } from "node:url";
import { currentFileSystem } from "../../runtime/current.ts";
import { repository, start, thisRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import {
  apiOf,
  both,
  delay,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  until,
} from "../support/harness.ts";

const system = currentFileSystem();
const exchanges = system.offers?.("exchange") ?? false;
const bare = { ...system, offers: (feature) => feature !== "exchange" && system.offers?.(feature) };
const SWAP = { strategy: "swap" };

const OLD = { gone: "old", sub: null, "sub/page": "old" };
const NEW = { added: "new", sub: null, "sub/page": "new" };
const fillNew = (dir) => void plant(dir, NEW);

/** A test for each way to replace, with `site`, which holds `OLD` and is alone in `dir`. */
function eachWay(name, body, { skip = false, register = both } = {}) {
  for (const [way, base] of [["exchange", system], ["swap", bare]]) {
    register(`replaceDir() by ${way} ${name}`, ({ api, at }) => {
      const [dir, site] = [at("www"), plant(at("www", "site"), OLD)];
      const replace = (fill, options = {}) =>
        api.on(base).replaceDir(site, fill, { ...(way === "swap" && SWAP), ...options });
      const holds = (tree) => assert.deepEqual([list(dir), treeOf(site)], [["site"], tree]);
      return body({ at, dir, site, replace, holds });
    }, { skip: skip || (way === "exchange" && !exchanges) });
  }
}

eachWay("replaces a directory, or creates it", async ({ site, replace, holds }) => {
  await assert.rejects(replace(assert.fail, { overwrite: false }), { code: "EEXIST" });
  await replace((dir) => (assert.deepEqual(list(dir), []), fillNew(dir)));
  holds(NEW);
  fs.rmSync(site, { recursive: true });
  await replace((dir) => plant(dir, OLD), { overwrite: false });
  holds(OLD);
});

both("a reader finds a whole directory before and after each system call", async ({ api, at }) => {
  const site = plant(at("site"), OLD);
  const seen = [];
  const look = () => {
    const found = JSON.stringify(fs.existsSync(site) && treeOf(site));
    if (found !== seen.at(-1)) seen.push(found);
  };
  // Calls in the background would move on while the reader looks.
  const watched = { ...hooked({ any: (real, args) => (look(), real(...args)) }), background: {} };
  await api.on(watched).replaceDir(site, (dir) => {
    for (const [name, content] of Object.entries(NEW)) plant(dir, { [name]: content }), look();
  });
  assert.deepEqual(seen.map((each) => JSON.parse(each)), [OLD, NEW]);
}, { skip: !exchanges });

inDirectory("a directory's real path stays while another process replaces it", async ({ at }) => {
  const site = fs.realpathSync(plant(at("site"), OLD));
  const child = start(thisRuntime, `${repository}/tests/children/replace.ts`, [site]);
  const seen = new Set();
  try {
    await child.said("replaced 1.");
    while (child.running && !child.stdout.includes("replaced 300.")) {
      for (let i = 0; i < 1000; i++) seen.add(system.calls.realPath(site));
      await delay(0);
    }
    await child.said("replaced 300.");
  } finally {
    await child.kill();
  }
  assert.deepEqual([...seen], [site]);
}, { skip: !exchanges });

eachWay("changes nothing if fill fails or is refused", async ({ replace, holds }) => {
  const mine = new Error("mine");
  const failing = (dir) => {
    fillNew(dir);
    throw mine;
  };
  await assert.rejects(replace(failing), (error) => error === mine);
  holds(OLD);
  await assert.rejects(replace(fillNew, { validate: () => false }), { code: "EINVALID" });
  holds(OLD);
  await assert.rejects(replace(fs.rmdirSync), { code: "ENOENT", message: /fill removed/ });
  holds(OLD);
  const stop = new AbortController();
  const aborting = (dir) => (fillNew(dir), stop.abort(mine));
  await assert.rejects(replace(aborting, { signal: stop.signal }), (error) => error === mine);
  holds(OLD);
});

eachWay("clears up after a fill that goes on past its abort", async ({ dir, replace, holds }) => {
  const stop = new AbortController();
  const [resume, ended] = [Promise.withResolvers(), Promise.withResolvers()];
  const late = async (tree) => {
    stop.abort();
    await resume.promise;
    ended.resolve(fillNew(tree));
  };
  await assert.rejects(replace(late, { signal: stop.signal }), { name: "AbortError" });
  holds(OLD);
  resume.resolve();
  await ended.promise;
  await until(() => list(dir).length === 1);
  holds(OLD);
}, { register: inDirectory });

both("replaceDir() refuses a file before fill runs", async ({ api, file, dir }) => {
  const refusal = { code: "ENOTDIR", message: /it is a file/ };
  await assert.rejects(api.replaceDir(put(file, "data"), assert.fail, SWAP), refusal);
  assert.deepEqual(treeOf(dir), { "file.txt": "data" });
});

both("replaceDir() refuses a link before fill runs", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { "real/page": "", link: "-> real", dangling: "-> nowhere" }));
  for (const path of [at("link"), `${at("link")}/`, at("dangling")]) {
    const refusal = { code: "ENOTDIR", message: /symbolic link; call publishDir/ };
    await assert.rejects(api.replaceDir(path, assert.fail, SWAP), refusal);
  }
  assert.deepEqual(treeOf(dir), before);
}, posixOnly);

both("without an exchange, replaceDir() is ENOTSUP before fill runs", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { "site/page": "old" }));
  for (const name of ["site", "missing"]) {
    const refusal = { code: "ENOTSUP", committed: false, message: /pass strategy: "swap"/ };
    await assert.rejects(api.on(bare).replaceDir(at(name), assert.fail), refusal);
  }
  assert.deepEqual(treeOf(dir), before);
});

both("recover() finds nothing to do for a directory with no record", async ({ api, at }) => {
  const site = plant(at("site"), OLD);
  for (const path of [site, `${site}/`]) {
    assert.deepEqual(await api.recover(path), { action: "none" });
  }
});

eachWay("keeps the directory's mode", async ({ site, replace, holds }) => {
  for (const mode of [0o700, 0o1777, 0o555, 0o750]) {
    fs.chmodSync(site, mode);
    await replace(fillNew);
    assert.equal(modeOf(site), mode);
    holds(NEW);
  }
}, posixOnly);

eachWay("follows no link when it deletes the old tree", async ({ at, site, replace, holds }) => {
  plant(site, { uploads: `-> ${plant(at("uploads"), OLD)}` });
  await replace(fillNew);
  holds(NEW);
  assert.deepEqual(treeOf(at("uploads")), OLD);
}, posixOnly);

both("a source's links stay as written, and its files keep their modes", async ({ api, at }) => {
  const links = { near: "-> ./sub/../added", out: "-> ../elsewhere", "sub/far": `-> ${at("src")}` };
  const source = plant(at("src"), { ...NEW, ...links });
  fs.chmodSync(at("src", "added"), 0o750);
  fs.symlinkSync("src", at("alias"));
  await api.replaceDir(plant(at("site"), OLD), pathToFileURL(source), SWAP);
  await api.publishDir(at("live"), at("alias"));
  for (const name of ["site", "live", "src"]) {
    assert.deepEqual(treeOf(at(name)), { ...NEW, ...links });
    assert.equal(modeOf(at(name, "added")), 0o750);
  }
}, posixOnly);

eachWay("copies a source that is the destination, and refuses one inside it", async (t) => {
  await t.replace(t.site);
  await assert.rejects(t.replace(`${t.site}/sub`), {
    code: "EINVAL",
    message: /would go with that/,
  });
  t.holds(OLD);
});

eachWay("refuses a source that holds the destination, or is no directory", async (t) => {
  await assert.rejects(t.replace(t.dir), { code: "EINVAL", message: /holds the destination/ });
  await assert.rejects(t.replace(t.at("missing")), { code: "ENOENT", message: /the source/ });
  await assert.rejects(t.replace(put(t.at("file"), "")), { code: "ENOTDIR" });
  t.holds(OLD);
});

both("publishDir() refuses a source that holds its link", async ({ api, at, dir }) => {
  const refusal = { code: "EINVAL", message: /holds the destination/ };
  await assert.rejects(api.publishDir(at("live"), dir), refusal);
  assert.deepEqual(list(dir), []);
}, posixOnly);

eachWay("fails if its source changes during the copy", async ({ at, replace, holds }) => {
  const onProgress = () => put(at("src", "late"), "");
  await assert.rejects(replace(plant(at("src"), NEW), { onProgress }), { code: "ECORRUPT" });
  holds(OLD);
});

eachWay("commits no tree that a sweep took during the build", async ({ dir, replace, holds }) => {
  /** A sweep that takes the builder for `status`, between the two halves of a build. */
  const swept = (status, olderThan, then) => (tree) => {
    const sweeper = { ...system, processes: { ...system.processes, status: () => status } };
    plant(tree, { added: "new" });
    apiOf(true, sweeper).sweep(dir, { olderThan });
    plant(tree, then);
  };
  for (const then of [{ "sub/page": "new" }, {}]) {
    await assert.rejects(replace(swept("unknown", 0, then)), { code: "ESTALE", message: /swept/ });
    holds(OLD);
  }
  await replace(swept("unknown", 60_000, { "sub/page": "new" }));
  holds(NEW);
  // Only where a scratch name says which process made it.
  if (!system.processes.self()) return;
  await replace(swept("alive", 0, {}));
  holds({ added: "new" });
});
