import assert from "node:assert/strict";
import { range } from "../support/harness.ts";
import { contend, outcomeOf, TIMING } from "./contend.ts";
import { on, setUp } from "./explore.ts";

/** Two or three processes append at once. Each line must be there if and only if its call said so. */
export async function appendersAgree(seed, { traits, options, mutate } = {}) {
  const disk = await setUp({ traits, before: { "/d/f": "start\n" } });
  const outcomes = new Map();
  const stalled = new Set();
  const workers = range(2 + seed % 2).map((worker) => async (api, at) => {
    for (const line of range(2).map((i) => `${worker}.${i}`)) {
      outcomes.set(line, "unsure");
      const path = at(traits?.windows && worker === 1 ? "/D/F" : "/d/f");
      const started = disk.now;
      outcomes.set(
        line,
        await outcomeOf(api.appendAtomic(path, `${line}\n`, { ...options, lock: TIMING })),
      );
      if (disk.now - started > TIMING.stale) stalled.add(line);
    }
  });
  const counts = await contend(disk, seed, workers, { mutate });
  await on(disk, (api, at) => api.appendAtomic(at("/d/f"), "end", { ...options, lock: TIMING }));
  const [first, ...lines] = disk.text("/d/f").split("\n");
  assert.deepEqual([first, lines.pop()], ["start", "end"], `seed ${seed}`);
  for (const [line, outcome] of outcomes) {
    const found = lines.filter((each) => each === line).length;
    // A holder that stalls just after a repeated rename can find no sign that the first one worked.
    const undone = traits?.repeats && stalled.has(line) ? [0, 1] : [0];
    const allowed = { done: [1], undone, unsure: [0, 1] }[outcome];
    assert.ok(
      allowed.includes(found),
      `seed ${seed}: ${line} was ${outcome}, but is there ${found} times`,
    );
  }
  assert.ok(lines.every((line) => outcomes.has(line)), `seed ${seed}: ${lines}`);
  return { ...counts, fenced: [...outcomes.values()].filter((each) => each === "undone").length };
}
