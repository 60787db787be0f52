// In-place appends on the simulated disk, alone and beside a program that appends by itself.

import assert from "node:assert/strict";
import { test } from "node:test";
import { appendersAgree } from "../sim/appenders.ts";
import { powerCuts } from "../sim/crashes.ts";
import { exploreCrashes, on, setUp } from "../sim/explore.ts";
import { everywhere, register, report } from "../sim/register.ts";
import { appending } from "../sim/write_scenarios.ts";
import { hooked, range } from "../support/harness.ts";

const IN_PLACE = { strategy: "in-place" };
const [OLD, ADDED] = ["the old content", ", and more"];

const inPlace = (name, options = {}, more = {}) =>
  appending(`in place ${name}`, { ...IN_PLACE, ...options }, {
    async inspect(api, at) {
      const found = await api.readText(at("/d/f"), { default: OLD }).catch((error) => {
        if (error.code !== "ECORRUPT") throw error;
        return OLD;
      });
      assert.ok([OLD, OLD + ADDED, ADDED].includes(found), `A read gave ${JSON.stringify(found)}`);
    },
    recover: (api, at) => api.recover(at("/d/f")),
    verify: (_api, _at, disk) => assert.equal(disk.tree()["/d/.f.intact-pending"], undefined),
    ...more,
  });

/** Another program's `O_APPEND` write, which it syncs. */
function addAsAnother(disk, text) {
  const { node } = disk.walk("/d/f", true);
  disk.update(node, { data: Uint8Array.of(...node.now.data, ...new TextEncoder().encode(text)) });
  disk.sync(node);
}

register([
  ...everywhere(inPlace("to a file")),
  inPlace("to a missing file", {}, { before: {}, after: { "/d/f": ADDED } }),
  inPlace('with durability "none"', { durability: "none" }),
  inPlace("with mode and mtime", { mode: 0o600, mtime: 1e12 }),
  inPlace("and then a write that starts alike", {}, {
    after: { "/d/f": `${OLD}, and` },
    between: [{ "/d/f": OLD + ADDED }],
    async run(api) {
      await api.appendAtomic("/d/f", ADDED, IN_PLACE);
      await api.writeAtomic("/d/f", `${OLD}, and`);
    },
    inspect: undefined,
    faults: false,
  }),
]);

for (const kind of ["record", "directory", "file"]) {
  test(`the rig catches an in-place append that does not sync its ${kind}`, async () => {
    const kindOf = ({ node, path }) =>
      node.kind === "directory" ? "directory" : path.endsWith("-pending") ? "record" : "file";
    const sync = (real, [handle]) => kindOf(handle) === kind ? undefined : real(handle);
    const exploring = exploreCrashes(inPlace(""), { mutate: (fs) => hooked({ sync }, fs) });
    await assert.rejects(exploring, /Torn|was lost|A read gave/);
  });
}

test("no recovery of an in-place append takes away what another program has added", async () => {
  const line = "our own line\n";
  const endings = new Set();
  for (const [before, after] of [["", "later\n"], ["earlier\n", ""], ["earlier\n", "later\n"]]) {
    const disk = await setUp({ before: { "/d/f": "start\n" } });
    const states = [];
    const seen = new Set();
    const intercept = (call, args, { name }) => {
      const isOurs = name === "write" && args[0].path === "/d/f";
      if (isOurs && disk.text("/d/f") === "start\n") addAsAnother(disk, before);
      // In two halves, so that a kill can come between them.
      const result = isOurs ? call(args[0], args[1].subarray(0, 9)) : call(...args);
      if (disk.text("/d/f") !== "start\n") states.push(disk.afterKill(), ...powerCuts(disk, seen));
      return result;
    };
    await on(disk, (api) => api.appendAtomic("/d/f", line, IN_PLACE), { intercept });
    for (const state of states) {
      const left = state.text("/d/f");
      addAsAnother(state, after);
      await on(state, (api) => api.recover("/d/f"));
      const text = state.text("/d/f");
      assert.ok(text.startsWith(`start\n${before}`), JSON.stringify(text));
      assert.equal(text.slice(left.length, left.length + after.length), after);
      assert.ok(text.split(line).length <= 2, `Twice in ${JSON.stringify(text)}`);
      if (left.includes("our own l")) assert.ok(text.includes(line), JSON.stringify(text));
      endings.add(text);
    }
    report("crash states", states.length);
  }
  for (const text of [`start\n${line}later\n`, `start\nearlier\n${line}`]) {
    assert.ok(endings.has(text), JSON.stringify(text));
  }
});

test("in-place appenders that pause and die lose no line", async () => {
  for (const seed of range(60)) await appendersAgree(seed, { options: IN_PLACE });
  report("interleavings", 60);
});
