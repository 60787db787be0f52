import assert from "node:assert/strict";
import { test } from "node:test";
import { appendersAgree } from "../sim/appenders.ts";
import { contend } from "../sim/contend.ts";
import { on, setUp } from "../sim/explore.ts";
import { scenarios } from "../sim/recovery_scenarios.ts";
import { register, report } from "../sim/register.ts";
import { range } from "../support/harness.ts";

register(scenarios);

for (const options of [{ backup: 2, checksum: true }, { strategy: "swap", checksum: true }]) {
  test(`appenders with ${JSON.stringify(options)} that pause and die lose no line`, async () => {
    for (const seed of range(60)) await appendersAgree(seed, { options });
    report("interleavings", 60);
  });
}

for (const strategy of ["rename", "swap", "in-place"]) {
  for (const windows of [false, true]) {
    test(`readers and recoveries do not mind a live ${strategy} writer${windows ? " on Windows" : ""}`, async () => {
      const texts = ["short", "a much longer text", "middling"];
      for (const seed of range(20)) {
        const checksum = seed % 2 === 0;
        const options = { strategy, checksum, backup: true };
        const prepare = (api, at) => api.writeAtomic(at("/d/f"), texts[0], options);
        const disk = await setUp({ traits: { windows }, prepare });
        let writing = true;
        const writer = async (api, at) => {
          for (const text of texts.slice(1)) await api.writeAtomic(at("/d/f"), text, options);
          writing = false;
        };
        const meanwhile = (look) => async (api, at) => {
          // A look takes no simulated time, so it must not go on for ever.
          for (let i = 0; writing && i < 40; i++) await look(api, at("/d/f"));
        };
        await contend(disk, seed, [
          writer,
          meanwhile(async (api, path) =>
            assert.ok(texts.includes(await api.readText(path, { checksum })))
          ),
          meanwhile(async (api, path) =>
            seed % 4 < 2
              ? assert.equal((await api.inspect(path, { checksum })).state, "ok")
              : assert.deepEqual(await api.recover(path, { checksum }), { action: "none" })
          ),
        ], { mishaps: false });
        assert.deepEqual([disk.text("/d/f"), disk.text("/d/f.bak")], [texts[2], texts[1]]);
      }
      report("interleavings", 20);
    });
  }
}

test("a read retries a Windows sharing violation", async () => {
  const disk = await setUp({ traits: { windows: true }, before: { "/d/f": "[1]" } });
  disk.walk("/d/f").node.busyUntil = disk.now + 3000;
  const read = (options) => on(disk, (api) => api.readJson("C:/d/f", options));
  await assert.rejects(read({ retryTimeout: 100 }), { code: "EBUSY" });
  assert.deepEqual(await read(), [1]);
});

test("sweep() makes no call for a file that is not ours, and a few for each that is", async () => {
  const callsFor = async (count) => {
    const names = range(count).flatMap((
      i,
    ) => [`/d/${i}`, `/d/.intact-tmp-${String(i).padStart(16, "0")}`]);
    const disk = await setUp({ before: Object.fromEntries(names.map((name) => [name, ""])) });
    let calls = 0;
    const intercept = (call, args) => (calls++, call(...args));
    const swept = await on(disk, (api) => api.sweep("/d", { olderThan: 0 }), { intercept });
    assert.equal(swept.length, count);
    return calls;
  };
  const [none, few, many] = [await callsFor(0), await callsFor(10), await callsFor(100)];
  assert.equal(many - none, (few - none) * 10);
});
