// A plain write takes a shorter way through the code. It must do what the general way does.

import assert from "node:assert/strict";
import { test } from "node:test";
import { on, setUp } from "./sim/explore.ts";
import { report } from "./sim/register.ts";
import { errno } from "./support/harness.ts";

const DATA = {
  plain: "new content",
  // Several pieces always go the general way, which gathers these into one write.
  general: ["new ", "content"],
};

/** Writes, with `code` in the `faulty` one of the calls that are no mere look at a name. */
async function trace(start, way, { path = "/d/f", options, sync }, faulty?, code?) {
  const disk = start.afterKill();
  const calls = [];
  const order = [];
  const intercept = (call, args, { name }) => {
    order.push(name === "lstat" && args[0].endsWith("-pending") ? "record" : name);
    if (["lstat", "stat", "realPath", "readLink"].includes(name)) return call(...args);
    const shown = args.map((arg) => arg instanceof Uint8Array ? [...arg] : arg?.path ?? arg);
    if (calls.push([name, ...shown]) - 1 !== faulty) return call(...args);
    if (name === "close") call(...args);
    throw errno(code);
  };
  const write = (api, at) => api.writeAtomic(at(path), DATA[way], options);
  const outcome = await on(disk, write, { sync, intercept }).then(
    () => "resolved",
    ({ code, message, committed }) => ({ code, message, committed }),
  );
  assert.equal(disk.handles.size, 0, "A descriptor leaked");
  // Only the short way looks for a record after it has opened its file.
  const short = order.includes("open") && order.indexOf("open") < order.indexOf("record");
  return { short, did: { calls, outcome, tree: disk.tree() } };
}

const OLD = { "/d/f": "old" };
const cases = {
  "over a file": { before: OLD },
  "of a new file": {},
  "through a link": { before: { ...OLD, "/e/link": { link: "../d/f" } }, path: "/e/link" },
  "over another's setuid file": {
    prepare: (api, at) =>
      api.writeAtomic(at("/d/f"), "old", { mode: 0o4750, owner: { uid: 1, gid: 2 } }),
  },
  "with mode and mtime": { before: OLD, options: { mode: 0o440, mtime: 1e12 } },
  'with durability "atomic"': { before: OLD, options: { durability: "atomic" } },
  'with durability "none"': { before: OLD, options: { durability: "none" } },
};

for (const [name, each] of Object.entries(cases)) {
  test(`a plain write ${name} does as the general one, whichever call fails`, async () => {
    let compared = 0;
    for (const windows of each.path ? [false] : [false, true]) {
      const start = await setUp({ ...each, traits: { windows } });
      for (const sync of [false, true]) {
        const both = async (...fault) => {
          const plain = await trace(start, "plain", { ...each, sync }, ...fault);
          const general = await trace(start, "general", { ...each, sync }, ...fault);
          assert.deepEqual(plain.did, general.did, `with ${fault}`);
          compared++;
          return [plain, general];
        };
        const [plain, general] = await both();
        assert.deepEqual([plain.short, general.short], [true, false]);
        assert.equal(plain.did.outcome, "resolved");
        for (const faulty of plain.did.calls.keys()) {
          for (const code of ["EIO", "ENOSPC", "EACCES", "ENOENT"]) await both(faulty, code);
        }
      }
    }
    report("comparisons", compared);
  });
}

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
