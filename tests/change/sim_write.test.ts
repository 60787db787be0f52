import assert from "node:assert/strict";
import { test } from "node:test";
import { powerCuts } from "../sim/crashes.ts";
import { setUp } from "../sim/explore.ts";
import { Machine } from "../sim/machine.ts";
import { register, report } from "../sim/register.ts";
import { scenarios } from "../sim/write_scenarios.ts";
import { apiOf, errno, range } from "../support/harness.ts";

register(scenarios);

/**
 * Makes many calls at once, each `[call, path, text]`, through a seeded interleaving in which one
 * step may fail. The moment a call resolves, no power cut may leave a file that `lacks` its effect.
 */
async function crowd(seed, calls, lacks) {
  const disk = await setUp({ before: {} });
  const machine = new Machine(disk, { seed, interleaved: true });
  const faulty = seed % 4 === 0 ? -1 : Math.floor(machine.random() * 25);
  let step = 0;
  let syncs = 0;
  machine.intercept = (call, args, { name }) => {
    if (name === "sync" && args[0].access === "directory") syncs++;
    if (["write", "sync", "rename"].includes(name) && step++ === faulty) throw errno("EIO");
    return call(...args);
  };
  const { fs } = machine.spawn();
  // A sync covers what came before it began, however late it returns.
  const { sync, lstat } = fs.background;
  fs.background.sync = (handle) => sync(handle).finally(() => lstat("/d"));
  const api = apiOf(false, fs);
  const make = async ([call, path, text]) => {
    await api[call](path, text);
    for (const state of powerCuts(disk)) {
      assert.ok(!lacks(state.text(path), text), `seed ${seed} lost ${text}`);
    }
  };
  const results = await machine.finish((async () => {
    const made = [];
    for (const call of calls) {
      made.push(Promise.allSettled([make(call)]));
      while (machine.random() < 0.7) await lstat("/d");
    }
    return (await Promise.all(made)).flat();
  })());
  for (const { reason } of results) if (reason && reason.code !== "EIO") throw reason;
  return { disk, results, syncs };
}

test("writes that share a directory sync are each on disk when they resolve", async () => {
  const calls = range(6).map((i) => ["writeAtomic", `/d/${i}`, `text ${i}`]);
  let shared = 0;
  for (const seed of range(40)) {
    const { disk, results, syncs } = await crowd(seed, calls, (found, text) => found !== text);
    if (syncs < calls.length && results.every((result) => !result.reason)) shared++;
    for (const [i, { reason }] of results.entries()) {
      assert.equal(disk.text(`/d/${i}`), !reason || reason.committed ? `text ${i}` : undefined);
      if (reason) assert.equal(reason.path, `/d/${i}`);
    }
  }
  report("runs with a shared sync", shared);
});

test("a skipped write resolves only once its own or later content is on disk", async () => {
  const calls = range(9).map((i) => ["writeAtomic", "/d/f", `${i}`]);
  for (const seed of range(40)) {
    const { disk, results } = await crowd(seed, calls, (found, text) => !(found >= text));
    const last = results.findLastIndex(({ reason }) => !reason || reason.committed);
    assert.equal(disk.text("/d/f"), `${last}`);
  }
});

test("merged appends share a failure, and each lands if and only if it says so", async () => {
  const calls = range(9).map((i) => ["appendAtomic", "/d/f", `${i}`]);
  let sharedFailures = 0;
  for (const seed of range(60)) {
    const { disk, results } = await crowd(seed, calls, (found, text) => !found?.includes(text));
    const landed = range(9).filter((i) => !results[i].reason || results[i].reason.committed);
    assert.equal(disk.text("/d/f") ?? "", landed.join(""));
    if (results.filter((result) => result.reason).length > 1) sharedFailures++;
  }
  report("shared failures", sharedFailures);
});

test("each crowd's open files are bounded by the descriptors that are then spare", async () => {
  const disk = await setUp({});
  const machine = new Machine(disk);
  const { fs } = machine.spawn();
  let most;
  fs.background.write = async (...args) => {
    await undefined;
    most = Math.max(most, disk.handles.size);
    return fs.calls.write(...args);
  };
  const api = apiOf(false, fs);
  for (const [spare, slots] of [[undefined, 64], [1 << 20, 512], [100, 64], [1024, 128]]) {
    fs.processes.spareDescriptors = () => spare;
    most = 0;
    const write = (i) => api.writeAtomic(`/d/${i}`, `${spare}`, { durability: "none" });
    await machine.finish(Promise.all(range(slots + 20).map(write)));
    assert.deepEqual([most, disk.text(`/d/${slots + 19}`)], [slots, `${spare}`]);
  }
});
