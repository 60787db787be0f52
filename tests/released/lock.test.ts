// A release and today's code exclude each other, as real processes.

import assert from "node:assert/strict";
import { assertOnly, inDirectory, list, range, read, until } from "../support/harness.ts";
import { releases, startWith, today } from "./releases.ts";
import { LONG_NAME } from "./scenarios.ts";

const NAMES = ["file.txt", LONG_NAME].sort();

/** Runs `body` once one version holds the locks and the other is in line for them. */
async function contend({ dir, at }, first, second, body) {
  const files = NAMES.map((name) => at(name));
  const holder = startWith(first, "hold.ts", "holder", ...files);
  let waiter;
  try {
    await holder.said("held");
    waiter = startWith(second, "hold.ts", "waiter", ...files);
    await waiter.said("\n");
    assert.equal(waiter.stdout, "tried: ELOCKED,ELOCKED\n");
    const lines = () => list(dir).filter((name) => name.endsWith(".intact-wait"));
    await until(() => lines().length === files.length, "a line for each lock");
    const expected = await body(holder);
    await waiter.said("held");
    waiter.stdin.write("\n");
    await waiter.said("released");
    for (const file of files) assert.equal(read(file), `${expected}waiter\nwaiter lets go\n`);
    assert.deepEqual(list(dir), NAMES);
  } finally {
    await Promise.all([holder.kill(), waiter?.kill()]);
  }
}

for (const release of releases()) {
  for (const [first, second] of [[release, today], [today, release]]) {
    inDirectory(
      `${second.name} is kept out while ${first.name} holds a lock, and gets it on release`,
      (context) =>
        contend(context, first, second, async (holder) => {
          holder.stdin.write("\n");
          await holder.said("released");
          return "holder\nholder lets go\n";
        }),
    );

    inDirectory(
      `${second.name} takes a lock over when ${first.name} is killed holding it`,
      (context) =>
        contend(context, first, second, async (holder) => {
          await holder.kill();
          return "holder\n";
        }),
    );
  }

  inDirectory(`${release.name} and today's code lose no append to one file`, async ({ file }) => {
    const count = 40;
    const children = [release, today, release, today]
      .map((version, i) => startWith(version, "append.ts", file, i, count));
    try {
      for (const child of children) await child.said("ready");
      for (const child of children) child.stdin.end("\n");
      await Promise.all(children.map((child) => child.output()));
    } finally {
      await Promise.all(children.map((child) => child.kill()));
    }
    const lines = read(file).split(/(?<=\n)/);
    assert.equal(lines.length, children.length * count);
    for (const i of children.keys()) {
      assert.deepEqual(
        lines.filter((line) => line.startsWith(`${i} `)),
        range(count).map((n) => `${i} ${n}\n`),
      );
    }
    assertOnly(file, lines.join(""));
  });
}
