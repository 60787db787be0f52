// A write without the lock, among the commits of several steps that others make.

import assert from "node:assert/strict";
import { test } from "node:test";
import { on, setUp } from "../sim/explore.ts";
import { report } from "../sim/register.ts";

const DATA = { plain: "new content", piecewise: ["new ", "content"] };
const OLD = { "/d/f": "old" };

const UNFINISHED = [{ strategy: "in-place" }, { strategy: "swap" }, {
  backup: true,
  checksum: true,
}];

for (const options of UNFINISHED) {
  test(`a plain write first settles a killed one with ${JSON.stringify(options)}`, async () => {
    const disk = await setUp({ before: OLD });
    const states = [];
    const intercept = (call, args) => (states.push(disk.afterKill()), call(...args));
    await on(disk, (api) => api.writeAtomic("/d/f", "interrupted", options), { intercept });
    const hasRecord = (state) => Object.keys(state.tree()).some((path) => /-pending\/./.test(path));
    const left = states.filter(hasRecord);
    for (const [i, state] of left.entries()) {
      await on(state, (api) => api.writeAtomic("/d/f", DATA.plain), { sync: i % 2 === 0 });
      assert.equal(hasRecord(state), false);
      // An unsettled record would now bring the interrupted content back.
      await on(state, (api) => api.recover("/d/f"));
      assert.equal(state.text("/d/f"), DATA.plain);
    }
    report("records", left.length);
  });
}

for (const way of Object.keys(DATA)) {
  test(`a ${way} write keeps the mode of a file that it first saw in mid-swap`, async () => {
    const prepare = (api) => api.writeAtomic("/d/f", "old", { mode: 0o600 });
    const disk = await setUp({ prepare });
    // The swap's second rename, and the end of its record, come just after the write's first look.
    let looks = 0;
    const intercept = (call, args, { name }) =>
      name === "lstat" && args[0] === "/d/f" && looks++ === 0 ? undefined : call(...args);
    await on(disk, (api) => api.writeAtomic("/d/f", DATA[way]), { intercept });
    assert.deepEqual([disk.text("/d/f"), disk.walk("/d/f").node.now.mode], [DATA.plain, 0o600]);
  });
}
