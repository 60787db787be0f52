import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { isTempPath } from "../../mod.ts";
import { start, thisRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import { both, failWith, hooked, list, posixOnly, put, read } from "../support/harness.ts";

const SCRATCH = ".intact-tmp-0123456789abcdef";
const now = { olderThan: 0 };

both("sweep() removes abandoned scratch and nothing of the user's", async ({ api, at, dir }) => {
  const own = {
    ".intact-tmp-notes": "",
    [`${SCRATCH}.txt`]: "",
    "f.tmp": "",
    "f.bak": "",
    ".g.intact-lock": "a file",
    ".h.intact-lock": null,
    ".h.intact-lock/mine": "",
    ".intact-tmp-1111111111111111": null,
    ".intact-tmp-1111111111111111/mine": "",
    sub: null,
  };
  plant(dir, { ...own, [SCRATCH]: "", [`sub/${SCRATCH}`]: "" });
  assert.deepEqual(await api.sweep(dir), []);
  const all = [at(SCRATCH), at("sub", SCRATCH)];
  assert.deepEqual(await api.sweep(dir, { ...now, recursive: true, dryRun: true }), all);
  assert.deepEqual(await api.sweep(dir, now), [all[0]]);
  assert.deepEqual(await api.sweep(dir, { ...now, recursive: true }), [all[1]]);
  assert.deepEqual(treeOf(dir), own);
});

both("sweep() follows no link", async ({ api, at, dir }) => {
  const links = { "in/link": "-> ../out", "in/.f.intact-lock": "-> ../out" };
  plant(dir, { [`out/${SCRATCH}`]: "", ...links, [`in/${SCRATCH}`]: "-> ../out" });
  assert.deepEqual(await api.sweep(at("in"), { ...now, recursive: true }), [at("in", SCRATCH)]);
  assert.deepEqual(list(at("out")), [SCRATCH]);
}, posixOnly);

both("sweep() leaves a live writer and a held lock alone", async ({ api, file, at, dir }) => {
  const writer = await api.openAtomic(file);
  const held = await api.lock(at("other"));
  assert.deepEqual(await api.sweep(dir, now), []);
  await writer.write("done");
  await writer.commit();
  await held.release();
  assert.equal(read(file), "done");
});

both("sweep() removes a killed holder's lock", async ({ api, file, at, dir }) => {
  const holder = start(thisRuntime, "hold.ts", [file, "stay"]);
  await holder.said("held").finally(holder.kill);
  assert.deepEqual(await api.sweep(dir, now), [at(".file.txt.intact-lock")]);
  assert.deepEqual(list(dir), []);
});

both("sweep() leaves what a recovery needs", async ({ api, file, dir }) => {
  const failing = api.on(hooked({ truncate: failWith("EIO") }));
  await assert.rejects(failing.writeAtomic(put(file, "the old"), "new", { strategy: "in-place" }));
  assert.deepEqual(await api.sweep(dir, { ...now, recursive: true }), []);
  assert.equal(await api.readText(file, { recover: true }), "new");
});

both("sweep() names a missing directory", async ({ api, at }) => {
  await assert.rejects(api.sweep(at("nowhere")), { code: "ENOENT", path: at("nowhere") });
  assert.ok(!fs.existsSync(at("nowhere")));
});

test("isTempPath() knows our scratch, and what lies in it", () => {
  const ours = [SCRATCH, `a/${SCRATCH}/b`, "C:\\a\\.f.intact-lock\\x", ".f.intact-pending"];
  const others = ["", "f", "f.bak", "f.sha256", "f.tmp", ".intact-tmp-", "f.intact-lock"];
  assert.deepEqual([...ours, ...others].filter((path) => isTempPath(path)), ours);
});
