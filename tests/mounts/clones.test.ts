// An append shares the old content's blocks where the file system can clone.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { both, list, put } from "../support/harness.ts";
import { run, withDisk } from "../support/rig.ts";

const SIZE = 16 << 20;

async function freeBytes(dir) {
  await run("sync", "--file-system", dir);
  const { bfree, bsize } = fs.statfsSync(dir);
  return bfree * bsize;
}

for (const type of ["xfs", "btrfs"]) {
  both(`appendAtomic() clones the file on ${type}`, ({ api }) =>
    withDisk(type, async (dir) => {
      const old = Buffer.alloc(SIZE, "old content ");
      const empty = await freeBytes(dir);
      const file = put(`${dir}/file`, old);
      // The second name keeps the old blocks in use, so that a copy would take as many again.
      fs.linkSync(file, `${dir}/old`);
      const before = await freeBytes(dir);
      assert.ok(empty - before > SIZE * 0.9, "free space does not show what a file takes");

      await api.appendAtomic(file, "more");
      const taken = before - await freeBytes(dir);
      assert.ok(taken < SIZE / 4, `the append took ${taken} bytes`);
      assert.ok(fs.readFileSync(file).equals(Buffer.concat([old, Buffer.from("more")])));
      assert.ok(fs.readFileSync(`${dir}/old`).equals(old));
      assert.deepEqual(list(dir), ["file", "old"]);
    }));
}
