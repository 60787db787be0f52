// The work that is measured on a disk whose flush takes 2 ms. As in works.ts, but a contender also
// returns the `flushes` that it caused for each call.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import * as intact from "../mod.ts";
import { delay, put, range, until } from "../tests/support/harness.ts";
import { run } from "../tests/support/rig.ts";
import { syncParent, writers } from "./contenders.ts";
import { each, longestStall, PAGE, timed } from "./timing.ts";
import { FILE_SYSTEMS } from "./rows.ts";

const writing = (options) => (dir) => intact.writeAtomic(`${dir}/0`, PAGE, options);
const crowd = (name) => (dir) =>
  Promise.all(range(500).map((i) => writers[name](`${dir}/${i}`, PAGE)));
const transacting = (count) => (dir) =>
  intact.transaction(
    `${dir}/journal`,
    (tx) => range(count).forEach((i) => tx.write(`${dir}/${i}`, PAGE)),
  );
const fill = (to) => range(500).forEach((i) => fs.writeFileSync(`${to}/${i}`, PAGE));

/** The least that replaces 500 files durably. It blocks, and waits for others' writes too. */
async function bareCrowd(dir) {
  for (const i of range(500)) fs.writeFileSync(`${dir}/${i}.tmp`, PAGE);
  await run("sync", "-f", dir);
  for (const i of range(500)) fs.renameSync(`${dir}/${i}.tmp`, `${dir}/${i}`);
  await syncParent(`${dir}/0`);
}

/** Each with how many files it replaces, and how often it is repeated in a round. */
const SMALL = {
  "write-file-atomic": [(dir) => writers["write-file-atomic"](`${dir}/0`, PAGE), 1, 5],
  "plain": [writing({}), 1, 5],
  "atomic": [writing({ durability: "atomic" }), 1, 5],
  "backup": [writing({ backup: true }), 1, 5],
  "checksum": [writing({ checksum: true }), 1, 5],
  "both": [writing({ backup: true, checksum: true }), 1, 5],
  "in-place": [writing({ strategy: "in-place" }), 1, 5],
  "append": [(dir) => intact.appendAtomic(`${dir}/0`, "a line\n", { strategy: "in-place" }), 1, 5],
  "transaction 2": [transacting(2), 2, 2],
};
const LARGE = {
  "transaction 50": [transacting(50), 50, 1],
  "publishDir": [(dir) => intact.publishDir(`${dir}/site`, fill), 0, 1],
  "replaceDir": [(dir) => intact.replaceDir(`${dir}/site`, fill), 0, 1],
  "500 files": [crowd("full"), 500, 1],
  "500 files, bare": [bareCrowd, 500, 1],
  "500 files, write-file-atomic": [crowd("write-file-atomic"), 500, 1],
};

/** `counter` is the disk's file whose size is the number of flushes so far, if it has one. */
function contenders(jobs, root, counter, quiet) {
  const flushesSoFar = () => counter ? fs.statSync(counter).size : NaN;
  return each(Object.keys(jobs), (name) => {
    const [job, files, count] = jobs[name];
    const dir = `${root}/${name}`;
    fs.mkdirSync(dir);
    for (const i of range(files)) put(`${dir}/${i}`, PAGE);
    return async () => {
      if (quiet) await run("sync", "-f", root);
      const before = flushesSoFar();
      let result;
      const stall = await longestStall(async () => {
        result = await timed(async () => {
          for (const _ of range(count)) await job(dir);
        });
      });
      const flushes = (flushesSoFar() - before) / count;
      assert.ok(!counter || flushes > 0, `${name} caused no flush`);
      return { ms: result.ms / count, flushes, stall: stall.ms };
    };
  });
}

/** Another program keeps a gibibyte of dirty data in the cache, and goes on writing. */
async function besideWriter(root, measure) {
  const file = `${root}/large`;
  const writer = spawn("dd", ["if=/dev/zero", `of=${file}`, "bs=1M", "count=2048"], {
    stdio: "ignore",
  });
  const ended = once(writer, "exit");
  try {
    await until(() => fs.statSync(file, { throwIfNoEntry: false })?.size >= 2 ** 30);
    return await measure();
  } finally {
    writer.kill();
    await ended;
    fs.rmSync(file);
    await delay(50);
  }
}

const ON_DISK = {
  small: { rounds: 7, setUp: (dir, counter) => contenders(SMALL, dir, counter, true) },
  large: { rounds: 5, setUp: (dir, counter) => contenders(LARGE, dir, counter, true) },
  busy: {
    rounds: 3,
    warmUp: 0,
    // What it shows is the kernel's doing.
    only: "node",
    setUp(dir, counter) {
      const { plain, backup } = SMALL;
      const all = contenders(
        { plain, backup, "transaction 50": LARGE["transaction 50"] },
        dir,
        counter,
        false,
      );
      return each(Object.keys(all), (name) => () => besideWriter(dir, all[name]));
    },
  },
};

/** By the work and the disk. The disk `own` is the machine's, whose flushes cannot be counted. */
export const flushWorks = Object.fromEntries([
  ...Object.keys(FILE_SYSTEMS).flatMap((cached) =>
    Object.entries(ON_DISK).map(([name, work]) => [`${name}-${cached}`, { ...work, cached }])
  ),
  ["small-own", { ...ON_DISK.small, rounds: 31, warmUp: 10 }],
  ["large-own", { ...ON_DISK.large, rounds: 11, warmUp: 2 }],
]);
