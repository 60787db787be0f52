// What was stored in a container's image, whose directories cannot be renamed.

import assert from "node:assert/strict";
import { plant, treeOf } from "../support/files.ts";
import { both, errno, hooked, list, put, read } from "../support/harness.ts";
import { withOverlay } from "./file_systems.ts";

both("releases in the lower layer are pruned", async ({ api, dir }) => {
  const publish = (root, text) =>
    api.publishDir(`${root}/site`, (release) => plant(release, { "sub/index": text }), { keep: 2 });
  for (const text of ["1", "2"]) await publish(dir, text);
  await withOverlay(dir, async (top) => {
    for (const text of ["3", "4"]) await publish(top, text);
    const releases = list(`${top}/site.releases`);
    assert.deepEqual(releases.map((name) => read(`${top}/site.releases/${name}/sub/index`)), [
      "3",
      "4",
    ]);
  });
});

for (const strategy of ["rename", "swap", "in-place"]) {
  both(`a record and a lock in the lower layer are settled, for "${strategy}"`, async (t) => {
    put(t.file, "old");
    let dead = false;
    const any = (real, args, { name, pathOf }) => {
      if (dead && name === "close") return real(...args);
      if (dead) throw errno("EIO");
      dead ||= name === "rename"
        ? args.includes(t.file)
        : name === "write" && pathOf(args[0]) === t.file;
      return real(...args);
    };
    const options = { strategy, backup: true, lock: { stale: 50 } };
    await assert.rejects(t.api.on(hooked({ any })).writeAtomic(t.file, "new", options));
    assert.ok(list(t.dir).includes(".file.txt.intact-pending"));
    await withOverlay(t.dir, async (top) => {
      await t.api.appendAtomic(`${top}/file.txt`, "!");
      assert.deepEqual(treeOf(top), { "file.txt": "new!", "file.txt.bak": "old" });
    });
  });
}

both("a tree in the lower layer is moved by a copy", async ({ api, dir }) => {
  plant(dir, { "tree/sub/a": "1" });
  await withOverlay(dir, async (top) => {
    await api.moveAtomic(`${top}/tree`, `${top}/moved`, { crossDevice: true });
    assert.deepEqual(treeOf(top), { "moved": null, "moved/sub": null, "moved/sub/a": "1" });
  });
});
