// The rig can fail: each test takes one safeguard away, and the rig must catch it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { appendersAgree } from "../sim/appenders.ts";
import { powerCuts } from "../sim/crashes.ts";
import { exploreCrashes, exploreFaults, on, setUp } from "../sim/explore.ts";
import { appending, writing } from "../sim/write_scenarios.ts";
import { hooked, range } from "../support/harness.ts";

const withoutSync = (kind) => (fs) =>
  hooked({ sync: (real, [handle]) => handle.node.kind === kind ? undefined : real(handle) }, fs);

for (const scenario of [writing("", {}), appending("", {})]) {
  test(`the rig catches ${scenario.name}without the file sync`, async () => {
    await assert.rejects(
      exploreCrashes(scenario, { mutate: withoutSync("file") }),
      /Torn|was lost/,
    );
  });

  test(`the rig catches ${scenario.name}without the directory sync`, async () => {
    const exploring = exploreCrashes(scenario, { mutate: withoutSync("directory") });
    await assert.rejects(exploring, /An acknowledged change was lost/);
  });
}

test("without the file sync, a power cut can leave the classic file full of NULs", async () => {
  const left = async (mutate) => {
    const disk = await setUp({ before: { "/d/f": "old" } });
    await on(disk, (api) => api.writeAtomic("/d/f", "settings"), { mutate });
    return Array.from(powerCuts(disk), (state) => state.text("/d/f"));
  };
  assert.ok((await left(withoutSync("file"))).includes("\0".repeat(8)));
  assert.deepEqual(new Set(await left()), new Set(["settings"]));
});

test("the rig catches a short write that is taken for a whole one", async () => {
  const mutate = (fs) => hooked({ write: (real, args) => (real(...args), args[1].length) }, fs);
  await assert.rejects(exploreFaults(writing("", {}), { mutate }), /With short in step .* Torn/);
});

test("the rig catches a failed sync that is retried", async () => {
  const retry = (real, args) => {
    try {
      return real(...args);
    } catch {
      return real(...args);
    }
  };
  const exploring = exploreFaults(writing("", {}), { mutate: (fs) => hooked({ sync: retry }, fs) });
  await assert.rejects(exploring, /\(sync\): (Torn|An acknowledged)/);
});

test("the rig catches a lock without its fence", async () => {
  // Files are staged beside the target, not inside the lock.
  const outside = (arg) =>
    typeof arg === "string" ? arg.replace(/\.f\.intact-lock\/[^/]+\/(?=\.intact-tmp)/, "") : arg;
  const mutate = (fs) => hooked({ any: (real, args) => real(...args.map(outside)) }, fs);
  await assert.rejects(async () => {
    for (const seed of range(150)) await appendersAgree(seed, { mutate });
  }, /was done, but is there 0 times/);
});
