import assert from "node:assert/strict";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { contend, outcomeOf, TIMING } from "../sim/contend.ts";
import { powerCuts } from "../sim/crashes.ts";
import { filling } from "../sim/deploy_scenarios.ts";
import { copying, creating, exchanging, scenarios, swapping } from "../sim/directory_scenarios.ts";
import { exploreCrashes, on, setUp } from "../sim/explore.ts";
import { register, report } from "../sim/register.ts";
import { errno, failWith, hooked, range } from "../support/harness.ts";

register(scenarios);

const sweep = (api) => api.sweep("/d", { olderThan: 0 });
const siteOf = (disk) => Object.entries(disk.tree()).filter(([path]) => path.startsWith("/d/site"));
const isOneOf = (found, allowed) => allowed.some((each) => isDeepStrictEqual(found, each));

/** The disk before the call and after it, and what a kill leaves at each step that changed it. */
async function kills(scenario) {
  const before = await setUp(scenario);
  const after = before.afterKill();
  const states = new Map();
  const intercept = (call, args) => {
    if (!states.has(after.version)) states.set(after.version, after.afterKill());
    return call(...args);
  };
  await on(after, scenario.run, { intercept });
  report("crash points", states.size);
  return { ends: [before, after], states: [...states.values()] };
}

// The rig takes states that differ only in their scratch for one, so it cannot show this.
for (const scenario of [exchanging, creating, copying, swapping]) {
  test(`after a kill in ${scenario.name}, one sweep clears the rest`, async () => {
    const { ends, states } = await kills(scenario);
    for (const disk of states) {
      if (scenario.recover) await on(disk, scenario.recover);
      await on(disk, sweep);
      const tree = disk.tree();
      assert.ok(isOneOf(tree, ends.map((end) => end.tree())), JSON.stringify(tree, null, 1));
    }
  });
}

test("a sweep deletes no old tree that a power cut could bring back", async () => {
  const { ends, states } = await kills(exchanging);
  for (const disk of states) {
    await on(disk, sweep);
    for (const cut of powerCuts(disk)) {
      assert.ok(isOneOf(siteOf(cut), ends.map(siteOf)), JSON.stringify(cut.tree(), null, 1));
    }
  }
});

test("after a kill in a swap, the next call settles it though its fill fails", async () => {
  const { ends, states } = await kills(swapping);
  for (const disk of states) {
    const next = (api) => api.replaceDir("/d/site", failWith("MINE"), { strategy: "swap" });
    await on(disk, sweep);
    await assert.rejects(on(disk, next), { code: "MINE" });
    assert.ok(isOneOf(siteOf(disk), ends.map(siteOf)), JSON.stringify(disk.tree(), null, 1));
  }
});

test("a swap is finished over an empty directory made in its gap, and beside a full one", async () => {
  const { ends, states } = await kills(swapping);
  const empty = states.find((disk) => siteOf(disk).length === 0);
  const full = empty.afterKill();
  empty.mkdirs("/d/site");
  assert.deepEqual(await on(empty, swapping.recover), { action: "finished" });
  assert.deepEqual(siteOf(empty), siteOf(ends[1]));
  full.put("/d/site/theirs", "kept");
  const { quarantined } = await on(full, swapping.recover);
  assert.deepEqual([full.text("/d/site/theirs"), full.text(`${quarantined}/a`)], ["kept", "a 2"]);
});

/** The call `failing` does its work on the directory and reports EIO. So do `blind` lstats after it. */
function misreporting(failing, blind) {
  let left = 0;
  return (call, args, { name }) => {
    if (name === "lstat" && left-- > 0) throw errno("EIO");
    const result = call(...args);
    if (name !== failing || !args.includes("/d/site")) return result;
    left = blind;
    throw errno("EIO");
  };
}

for (const [scenario, call] of [[exchanging, "exchange"], [swapping, "rename"]]) {
  test(`${scenario.name} that reports failure after it happened goes by the disk`, async () => {
    const disk = await setUp(scenario);
    await on(disk, scenario.run, { intercept: misreporting(call, 0) });
    for (const cut of [disk, ...powerCuts(disk)]) assert.equal(cut.text("/d/site/a"), "a 2");
  });

  test(`${scenario.name} that cannot see what happened says committed, and loses nothing`, async () => {
    const disk = await setUp(scenario);
    const running = on(disk, scenario.run, { intercept: misreporting(call, 1) });
    await assert.rejects(running, { code: "EIO", committed: true });
    for (const cut of powerCuts(disk)) {
      await on(cut, swapping.recover);
      assert.match(`${cut.text("/d/site/a")},${cut.text("/d/site/sub/b")}`, /^a (\d),sub\/b \1$/);
    }
  });
}

test("a file system that refuses an exchange, or only pretends, is found out before fill", async () => {
  const renaming = (fs) => hooked({ exchange: (_real, args) => fs.calls.rename(...args) }, fs);
  const idle = (fs) => hooked({ exchange() {} }, fs);
  for (const [traits, mutate] of [[{ noExchange: true }], [{}, renaming], [{}, idle]]) {
    const disk = await setUp({ ...exchanging, traits });
    const before = disk.tree();
    const running = on(disk, (api) => api.replaceDir("/d/site", assert.fail), { mutate });
    await assert.rejects(running, { code: "ENOTSUP", message: /file system cannot exchange/ });
    assert.deepEqual(disk.tree(), before);
  }
});

test("a sweep that cannot tell the builder leaves the new tree alone", async () => {
  const disk = await setUp(exchanging);
  const stranger = (fs) => ({
    ...hooked({
      rmdir: (real, [path]) =>
        /tmp-[^/]*\/\.intact-tmp-/.test(path) ? failWith("EIO")() : real(path),
    }, fs),
    processes: { ...fs.processes, status: () => "unknown" },
  });
  await on(disk, (api) =>
    api.replaceDir("/d/site", async (dir) => {
      disk.put(`${dir}/first`, "1");
      await on(disk, sweep, { mutate: stranger });
      disk.put(`${dir}/second`, "2");
    }), { sync: false });
  assert.deepEqual([disk.text("/d/site/first"), disk.text("/d/site/second")], ["1", "2"]);
});

test("the rig catches a new tree, and an exchange, that is not synced", async () => {
  for (const skipped of [/intact-tree\/sub\/b$/, /^\/d($|\/\.site\.intact-lock)/]) {
    const sync = (real, [handle]) => skipped.test(handle.path) ? undefined : real(handle);
    const exploring = exploreCrashes(exchanging, { mutate: (fs) => hooked({ sync }, fs) });
    await assert.rejects(exploring, /Torn|was lost/);
  }
});

for (const { name, traits, before, recover } of [exchanging, swapping]) {
  test(`callers of ${name} that pause and die, beside a sweep, leave one whole tree`, async () => {
    for (const seed of range(30)) {
      const disk = await setUp({ traits, before });
      const outcomes = new Map();
      const replace = (version) => async (api) => {
        const options = { strategy: "swap", lock: TIMING };
        let began = false;
        const fill = (dir) => (began = true, filling(disk, version)(dir));
        // A sweep with no age limit can also take the directory that was to become the lock.
        const swept = (error) =>
          error.code === "ESTALE" || (error.code === "ENOENT" && !began)
            ? "undone"
            : Promise.reject(error);
        const call = api.replaceDir("/d/site", fill, options);
        outcomes.set(`${version}`, await outcomeOf(call).catch(swept));
      };
      const shown = new Set();
      const check = () => {
        const [a, b] = ["a", "sub/b"].map((file) => disk.text(`/d/site/${file}`)?.at(-1));
        assert.ok(a === b && (a || recover), `seed ${seed}: ${a} and ${b}`);
        shown.add(a);
      };
      const watched = (fs) => hooked({ any: (real, args) => (check(), real(...args)) }, fs);
      const sweeper = async (api) => {
        for (const _ of range(20)) await sweep(api);
      };
      await contend(disk, seed, [...[2, 3, 4].map(replace), sweeper], { mutate: watched });
      await on(disk, swapping.recover);
      check();
      assert.ok(disk.text("/d/site/a"), `seed ${seed}`);
      for (const [version, outcome] of outcomes) {
        if (outcome === "unsure") continue;
        assert.equal(shown.has(version), outcome === "done", `seed ${seed}: ${version} ${outcome}`);
      }
    }
    report("interleavings", 30);
  });
}
