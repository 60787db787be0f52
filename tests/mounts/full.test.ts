// A disk that really runs out of blocks, or of inodes.

import assert from "node:assert/strict";
import fs from "node:fs";
import { assertOnly, both, list, put } from "../support/harness.ts";
import { run, withDisk, withTmpfs } from "../support/rig.ts";

const tooMuch = "x".repeat(2 << 20);
const full = (path) => ({
  name: "FileError",
  code: "ENOSPC",
  path,
  committed: false,
  message: /disk is full/,
});
const freeBlocks = (dir) => fs.statfsSync(dir).bfree;

for (const name of ["writeAtomic", "appendAtomic"]) {
  both(
    `${name}() keeps the old file when the disk fills up`,
    ({ api }) =>
      withTmpfs("size=1m", async (dir) => {
        const file = put(`${dir}/file`, "old");
        const free = freeBlocks(dir);
        await assert.rejects(api[name](file, tooMuch), full(file));
        assertOnly(file, "old");
        assert.equal(freeBlocks(dir), free);
        await api[name](file, "new");
        assertOnly(file, name === "writeAtomic" ? "new" : "oldnew");
      }),
  );

  both(`${name}() leaves nothing, whichever step runs out of inodes`, async ({ api }) => {
    // The root directory and the file take two. Each one more lets the call get a step further.
    for (let inodes = 2, done = false; !done; inodes++) {
      assert.ok(inodes < 12, "it never had enough inodes");
      await withTmpfs(`size=1m,nr_inodes=${inodes}`, async (dir) => {
        const file = put(`${dir}/file`, "old");
        const error = await api[name](file, "new").catch((error) => error);
        done = !error && inodes > 2;
        if (done) return assertOnly(file, name === "writeAtomic" ? "new" : "oldnew");
        assert.equal(error?.code, "ENOSPC");
        assertOnly(file, "old");
      });
    }
  });
}

both(
  "appendAtomic() keeps a file that there is no room to copy",
  ({ api }) =>
    withTmpfs("size=1m", async (dir) => {
      const old = "o".repeat(700_000);
      const file = put(`${dir}/file`, old);
      await assert.rejects(api.appendAtomic(file, "more"), full(file));
      assertOnly(file, old);
    }),
);

both(
  "openAtomic() cannot commit after the disk has filled up",
  ({ api }) =>
    withTmpfs("size=1m", async (dir) => {
      const file = put(`${dir}/file`, "old");
      const writer = await api.openAtomic(file);
      try {
        await writer.write("a start that fits");
        await assert.rejects(async () => await writer.write(tooMuch), full(file));
        await assert.rejects(async () => await writer.commit());
        assertOnly(file, "old");
      } finally {
        await writer.abort();
      }
    }),
);

both(
  "writeAtomic() takes back the directories that it made when the disk fills up",
  ({ api }) =>
    withTmpfs("size=1m", async (dir) => {
      const file = `${dir}/a/b/file`;
      await assert.rejects(api.writeAtomic(file, tooMuch, { createParents: true }), full(file));
      assert.deepEqual(list(dir), []);
    }),
);

both(
  "a file and its backups can be removed from an ext4 that has no free block",
  ({ api }) =>
    withDisk("ext4", async (dir) => {
      const file = `${dir}/data/file`;
      for (const text of ["1", "2"]) {
        await api.writeAtomic(file, text, { backup: true, checksum: true, createParents: true });
      }
      const plain = put(`${dir}/data/plain`, "");
      await run(
        "sh",
        "-c",
        'fallocate -l 1G "$0/big"; sync -f "$0"; mkdir $(seq -f "$0/%g" 9000); :',
        dir,
      );
      await assert.rejects(api.lock(file), { code: "ENOSPC" });
      for (const each of [plain, file]) await api.removeAtomic(each);
      assert.deepEqual(list(`${dir}/data`), []);
    }),
);
