import assert from "node:assert/strict";
import { test } from "node:test";
import { appendersAgree } from "../sim/appenders.ts";
import { contend } from "../sim/contend.ts";
import { on, setUp } from "../sim/explore.ts";
import { report } from "../sim/register.ts";
import { range } from "../support/harness.ts";

for (const [where, traits] of [["POSIX", {}], ["Windows", { windows: true }]]) {
  test(`appenders that pause and die lose no acknowledged line on ${where}`, async () => {
    const runs = [];
    for (const seed of range(150)) runs.push(await appendersAgree(seed, { traits }));
    report("interleavings", runs.length);
    for (const what of ["pauses", "deaths", "fenced"]) {
      report(what, runs.reduce((sum, counts) => sum + counts[what], 0));
    }
  });

  test(`a dead holder's lock goes to one waiter at a time on ${where}`, async () => {
    for (const seed of range(60)) {
      const disk = await setUp({ traits, before: {} });
      await on(disk, (api, at) => api.lock(at("/d/f"), { stale: 300 }));
      let inside = 0;
      const waiter = async (api, at) => {
        const lock = await api.lock(at("/d/f"));
        assert.equal(++inside, 1, `seed ${seed}`);
        await api.appendAtomic(at("/d/f"), "x", { lock });
        inside--;
        await lock.release();
      };
      await contend(disk, seed, [waiter, waiter, waiter], { mishaps: false });
      assert.deepEqual(disk.tree(), { "/d": null, "/d/f": "xxx", "/other": null });
    }
    report("interleavings", 60);
  });
}

test("a waiter gets the lock although its holder takes it back at once, again and again", async () => {
  const disk = await setUp({ before: {} });
  let served = false;
  const hog = async (api) => {
    while (!served) {
      const lock = await api.lock("/d/f");
      // Time passes only while it is held.
      disk.now += 20;
      await lock.release();
    }
  };
  const meek = async (api) => {
    await api.appendAtomic("/d/f", "x", { lock: { timeout: 2000 } }).finally(() => served = true);
  };
  await contend(disk, 1, [hog, hog, meek], { mishaps: false });
  assert.equal(disk.text("/d/f"), "x");
});

test("a long Sync call keeps its lock fresh without timers", async () => {
  const disk = await setUp({ before: {} });
  function* slow() {
    for (const _ of range(4)) {
      disk.now += 6000;
      yield new Uint8Array(1 << 19);
    }
  }
  const validate = () => {
    const [holder] = disk.walk("/d/.f.intact-lock").node.entries.values();
    return disk.now - disk.nodes.get(holder.id).now.mtime < 1000;
  };
  await on(disk, (api) => api.appendAtomic("/d/f", slow(), { validate }));
  assert.equal(disk.walk("/d/f").node.now.data.length, 1 << 21);
});

for (const sync of [false, true]) {
  test(`a busy file on Windows is retried with bounded, jittered pauses (${sync ? "Sync" : "async"})`, async () => {
    const disk = await setUp({ traits: { windows: true }, before: { "/d/f": "old" } });
    const times = [];
    const intercept = (call, args, { name }) => {
      if (name === "rename") times.push(disk.now);
      assert.ok(name !== "unlink" || !args[0].endsWith("\\f"), "The target was deleted");
      return call(...args);
    };
    const write = (options) =>
      on(disk, (api) => api.writeAtomic("C:/d/f", "new", options), { sync, intercept });
    disk.walk("/d/f").node.busyUntil = disk.now + 3000;
    await assert.rejects(write({ retryTimeout: 1000 }), { code: "EBUSY", message: /for 1000 ms/ });
    assert.deepEqual(disk.tree(), { "/d": null, "/d/f": "old", "/other": null });
    const pauses = times.slice(1).map((time, i) => Math.round(time - times[i]));
    assert.equal(Math.round(times.at(-1) - times[0]), 1000);
    assert.ok(Math.max(...pauses) <= 100 && new Set(pauses.slice(7)).size > 3, `${pauses}`);
    await write();
    assert.equal(disk.text("/d/f"), "new");
  });
}

for (const [timeout, released] of [[120_000, "resolved"], [undefined, "ELOCKED"]]) {
  test(`a release that is ${released} behind a long callback frees the lock`, async () => {
    const disk = await setUp({ before: { "/d/f": "old" } });
    let clock;
    const mutate = (fs) => (clock = fs.clock, fs);
    await on(disk, async (api) => {
      const lock = await api.lock("/d/f", { timeout });
      const slow = () => new Promise((resolve) => clock.after(45_000, () => resolve("new")));
      const update = api.updateText("/d/f", slow, { lock });
      assert.equal(await lock.release().then(() => "resolved", (error) => error.code), released);
      await update;
      await api.appendAtomic("/d/f", "er");
    }, { sync: false, mutate });
    assert.equal(disk.text("/d/f"), "newer");
  });
}
