// What strategy: "in-place" is for, and the fallback strategies on unkind file systems.

import assert from "node:assert/strict";
import fs from "node:fs";
import { treeOf, zeros } from "../support/files.ts";
import { assertOnly, both, failWith, hooked, put, read } from "../support/harness.ts";
import { run, withBind, withDisk, withTmpfs } from "../support/rig.ts";

const inPlace = { strategy: "in-place" };

both('"in-place" writes, updates and recovers a bind-mounted file', ({ api, at }) => {
  const source = put(at("host", "file"), "[1]");
  return withBind(source, put(at("container", "file"), ""), async (path) => {
    await api.updateJson(path, (list) => [...list, 2], inPlace);
    await api.appendAtomic(path, "\n", inPlace);
    assertOnly(source, "[1,2]\n");
    const failing = api.on(hooked({ truncate: failWith("EIO") }));
    await assert.rejects(failing.writeAtomic(path, "[3]", inPlace), { committed: true });
    assert.equal(await api.readText(path, { recover: true }), "[3]");
    await api.writeAtomic(path, "[4]", { ...inPlace, backup: true });
    put(source, zeros(3));
    assert.equal((await api.recover(path, inPlace)).action, "restored");
    assertOnly(source, "[3]");
  });
});

both(
  '"in-place" keeps a hard link and an extended attribute, and a rename only the attribute',
  ({ api }) =>
    withDisk("xfs", async (dir) => {
      const file = put(`${dir}/file`, "old");
      fs.linkSync(file, `${dir}/link`);
      await run("setfattr", "-n", "user.note", "-v", "kept", file);
      const kept =
        async () => [read(`${dir}/link`), /kept/.test(await run("getfattr", "-d", file))];
      await api.writeAtomic(file, "in place", inPlace);
      assert.deepEqual(await kept(), ["in place", true]);
      await api.writeAtomic(file, "renamed");
      assert.deepEqual(await kept(), ["in place", true]);
      await api.writeAtomic(file, "still in place", { ...inPlace, attributes: "drop" });
      assert.deepEqual(await kept(), ["in place", true]);
      await api.writeAtomic(file, "dropped", { attributes: "drop" });
      assert.deepEqual(await kept(), ["in place", false]);
    }),
);

both(
  '"in-place" keeps the old file when only the redo copy fits',
  ({ api }) =>
    withTmpfs("size=1m", async (dir) => {
      const file = put(`${dir}/file`, "old");
      await assert.rejects(api.writeAtomic(file, "x".repeat(700_000), inPlace), {
        code: "ENOSPC",
        committed: false,
      });
      assertOnly(file, "old");
    }),
);

both(
  "backups, checksums and recovery work on exFAT",
  ({ api }) =>
    withDisk("exfat", async (dir) => {
      for (const strategy of ["rename", "swap", "in-place"]) {
        await api.writeAtomic(`${dir}/f`, strategy, { strategy, backup: 2, checksum: true });
      }
      const tree = treeOf(dir);
      assert.deepEqual([tree.f, tree["f.bak"], tree["f.bak.2"]], ["in-place", "swap", "rename"]);
      assert.equal(
        await api.readText(put(`${dir}/f`, "rot"), { checksum: true, recover: true }),
        "swap",
      );
    }),
);

both(
  "sweep() looks at no more than the names in a directory of 100,000 entries",
  ({ api }) =>
    withTmpfs("size=64m,nr_inodes=200k", async (dir) => {
      await run("sh", "-c", 'cd "$1" && seq 100000 | xargs touch', "sh", dir);
      const scratch = put(`${dir}/.intact-tmp-0123456789abcdef`, "");
      let calls = 0;
      const counting = api.on(hooked({ any: (call, args) => (calls++, call(...args)) }));
      assert.deepEqual(await counting.sweep(dir, { olderThan: 0 }), [scratch]);
      assert.ok(calls < 10, `${calls} calls`);
    }),
);
