// What keeps a lock fresh may be missing or fake, as in a test runner's sandbox.

import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { currentFileSystem } from "../../runtime/current.ts";
import { touchThread } from "../../runtime/touch_thread.ts";
import { start, thisRuntime } from "../support/children.ts";
import { assertOnly, both, linux, put, until } from "../support/harness.ts";

const broken = () => {
  throw new ReferenceError("not in this sandbox");
};

both("a lock whose timer cannot be set is not left behind", async ({ api, file }) => {
  const system = currentFileSystem();
  const clock = { ...system.clock, after: broken };
  const sandboxed = api.on({ ...system, clock });
  put(file, "old");
  await assert.rejects(sandboxed.lock(file), ReferenceError);
  await assert.rejects(sandboxed.appendAtomic(file, "new"), ReferenceError);
  assertOnly(file, "old");
  clock.after = system.clock.after;
  await sandboxed.appendAtomic(file, "er", { lock: { timeout: 0 } });
  assertOnly(file, "older");
});

both("a lock whose handle cannot be made is not left behind", async ({ api, file }) => {
  const real = globalThis.AbortController;
  put(file, "old");
  globalThis.AbortController = class {
    constructor() {
      broken();
    }
  };
  try {
    await assert.rejects(api.lock(file), ReferenceError);
  } finally {
    globalThis.AbortController = real;
  }
  assertOnly(file, "old");
});

const seesThreads = { skip: thisRuntime !== "node" };

test("the heartbeat's thread ends once it is idle, and starts again", seesThreads, async () => {
  const timers = new Set();
  const keepTouching = touchThread({
    after: (_, callback) => (timers.add(callback), () => timers.delete(callback)),
  });
  let [started, ended] = [0, 0];
  const count = (worker) => (started++, worker.on("exit", () => ended++));
  process.on("worker", count);
  try {
    for (const round of [1, 2]) {
      keepTouching("no such directory", 0)();
      const stops = [1, 2].map(() => keepTouching("no such directory", 0));
      stops[0]();
      assert.equal(timers.size, 0);
      stops[1]();
      for (const fire of timers) fire();
      await until(() => ended === round, "the thread's end");
      assert.equal(started, round);
    }
  } finally {
    process.off("worker", count);
  }
});

// Deno and Bun tell of no thread's end, but give the thread a name.
test(
  "an idle heartbeat's thread ends in silence",
  { skip: !linux || thisRuntime === "node" },
  async () => {
    const child = start(thisRuntime, "idle.ts");
    assert.deepEqual([await child.output(), child.stderr], ["ended\n", ""]);
  },
);
