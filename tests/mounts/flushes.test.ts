// How many flushes a call costs on a disk with a write cache. A count does not depend on the machine's
// speed, but a commit by the kernel's own timer can add to it, so the least of three is taken.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import * as intact from "../../mod.ts";
import { withCachedDisk } from "../support/cached_disk.ts";
import { range } from "../support/harness.ts";
import { run } from "../support/rig.ts";

for (const type of ["ext4", "xfs", "btrfs"]) {
  test(
    `on ${type}, syncs share their flushes`,
    () =>
      withCachedDisk(type, { flushMicroseconds: 2000 }, (disk) =>
        disk.withMount(async (dir) => {
          async function flushesOf(call) {
            const counts = [];
            for (const _ of range(3)) {
              await run("sync", "-f", dir);
              const before = disk.flushes();
              await call();
              counts.push(disk.flushes() - before);
            }
            return Math.min(...counts);
          }
          const file = `${dir}/file`;
          fs.writeFileSync(file, "old");
          const plain = await flushesOf(() => intact.writeAtomic(file, "new"));
          const append = await flushesOf(() =>
            intact.appendAtomic(file, "!", { strategy: "in-place" })
          );
          assert.ok(
            plain > 0 && append <= 1.5 * plain,
            `${append} for an append, ${plain} for a write`,
          );
          const fill = (to) => range(200).forEach((i) => fs.writeFileSync(`${to}/${i}`, "page"));
          const tree = await flushesOf(() => intact.replaceDir(`${dir}/site`, fill));
          // By itself, each file would take two.
          assert.ok(tree <= 100, `${tree} for a tree`);
        })),
  );
}
