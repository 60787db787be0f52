import assert from "node:assert/strict";
import { test } from "node:test";
import { contend, outcomeOf, TIMING } from "../sim/contend.ts";
import { filling, scenarios, twoFiles } from "../sim/deploy_scenarios.ts";
import { exploreCrashes, on, setUp } from "../sim/explore.ts";
import { register, report } from "../sim/register.ts";
import { errno, hooked, range } from "../support/harness.ts";

register(scenarios);

test("the rig catches a transaction whose journal is not synced", async () => {
  const sync = (real, [handle]) => handle.path === "/j" ? undefined : real(handle);
  const exploring = exploreCrashes(twoFiles(""), { mutate: (fs) => hooked({ sync }, fs) });
  await assert.rejects(exploring, /Torn|was lost|Cannot recover/);
});

for (const journals of [["/j", "/j"], ["/j", "/k"]]) {
  test(`transactions in ${journals} that cross, pause and die change all or nothing`, async () => {
    for (const seed of range(40)) {
      const disk = await setUp({ before: { "/d/a": "", "/other/b": "" } });
      const outcomes = new Map();
      const note = async (letter, call) => {
        outcomes.set(letter, "unsure");
        outcomes.set(letter, await outcomeOf(call));
      };
      const worker = (i, letter) => (api) =>
        note(
          letter,
          api.transaction(journals[i], async (tx) => {
            for (const path of i ? ["/other/b", "/d/a"] : ["/d/a", "/other/b"]) {
              await tx.write(path, await tx.readText(path) + letter);
            }
          }, { lock: TIMING }),
        );
      const plain = (api) => note("-", api.appendAtomic("/d/a", "-", { lock: TIMING }));
      await contend(disk, seed, [worker(0, "x"), worker(1, "y"), plain]);
      for (const dir of journals) await on(disk, (api) => api.recoverTransactions(dir));
      const [a, b] = [disk.text("/d/a"), disk.text("/other/b")];
      assert.equal(a.replace("-", ""), b, `seed ${seed}`);
      for (const [letter, outcome] of outcomes) {
        const allowed = { done: [1], undone: [0], unsure: [0, 1] }[outcome];
        assert.ok(
          allowed.includes(a.split(letter).length - 1),
          `seed ${seed}: ${letter} ${outcome}, ${a}`,
        );
      }
    }
    report("interleavings", 40);
  });
}

for (const overwrite of [false, true]) {
  test(`one mover wins with overwrite: ${overwrite}, though Windows' rename lets several`, async () => {
    for (const seed of range(20)) {
      const disk = await setUp({ traits: { windows: true }, before: { "/d/f": "job" } });
      // Windows opens the file, then renames it through the handle, wherever it is by then.
      let now = "\\\\?\\C:\\d\\f";
      const byHandle = (fs) => {
        const rename = async (from, to) => {
          if (!from.endsWith("\\f") || to.includes("intact")) return fs.background.rename(from, to);
          if (!fs.calls.lstat(from)) throw errno("ENOENT");
          await fs.background.lstat(from);
          fs.calls.rename(now, now = to);
        };
        return { ...fs, background: { ...fs.background, rename } };
      };
      const won = [];
      const movers = range(3).map((i) => (api, at) =>
        api.moveAtomic(at("/d/f"), at(`/d/${i}`), { overwrite })
          .then(() => won.push(`/d/${i}`), (error) => assert.equal(error.code, "ENOENT"))
      );
      await contend(disk, seed, movers, { mutate: byHandle, mishaps: false });
      assert.equal(won.length, 1);
      assert.deepEqual(Object.keys(disk.tree()), ["/d", won[0], "/other"]);
    }
    report("interleavings", 20);
  });
}

test("publishers that pause and die never break the link", async () => {
  for (const seed of range(40)) {
    const publish = (version) => (api, _at, on = disk) =>
      outcomeOf(api.publishDir("/d/link", filling(on, version), { keep: 1, lock: TIMING }));
    const disk = await setUp({ prepare: publish(0) });
    const check = () =>
      assert.equal(
        disk.text("/d/link/a").at(-1),
        disk.text("/d/link/sub/b").at(-1),
        `seed ${seed}`,
      );
    const watched = (fs) => hooked({ any: (real, args) => (check(), real(...args)) }, fs);
    await contend(disk, seed, [1, 2, 3].map(publish), { mutate: watched });
    await on(disk, publish(4));
    assert.equal(disk.walk("/d/link.releases").node.entries.size, 1, `seed ${seed}`);
  }
  report("interleavings", 40);
});

test("Windows repoints a link to a file at once, and one to a directory only by a swap", async () => {
  const disk = await setUp({ traits: { windows: true }, before: { "/d/1/f": "1", "/d/2/f": "2" } });
  const link = (target, name) =>
    on(disk, (api) => api.symlinkAtomic(target, `C:/d/${name}`, { retryTimeout: 0 }));
  for (const target of ["1/f", "2/f"]) await link(target, "file");
  await link("1", "dir");
  await assert.rejects(link("2", "dir"), { code: "EPERM", message: /strategy: "swap"/ });
  assert.deepEqual([disk.text("/d/file"), disk.text("/d/dir/f")], ["2", "1"]);
});

test("the calls of a transaction and of a release grow in step with their files", async () => {
  const work = {
    transaction: (count) => (api) =>
      api.transaction("/j", (tx) => range(count).forEach((i) => tx.write(`/d/${i}`, "x"))),
    release: (count) => (api, _at, disk) =>
      api.publishDir("/d/link", (dir) => range(count).forEach((i) => disk.put(`${dir}/${i}`, "x"))),
  };
  for (const action of Object.values(work)) {
    const calls = [0, 0];
    for (const [i, count] of [10, 100].entries()) {
      const intercept = (call, args) => (calls[i]++, call(...args));
      await on(await setUp({}), action(count), { intercept });
    }
    assert.ok(calls[1] > calls[0] && calls[1] <= calls[0] * 10, `${calls}`);
  }
});
