// File systems on a server, and unions, on the simulated disk. tests/sim/share.ts has their ways.

import assert from "node:assert/strict";
import { test } from "node:test";
import { appendersAgree } from "../sim/appenders.ts";
import { on, setUp } from "../sim/explore.ts";
import { Machine } from "../sim/machine.ts";
import { register, report } from "../sim/register.ts";
import { appending, writing } from "../sim/write_scenarios.ts";
import { apiOf, errno, hooked, range } from "../support/harness.ts";

const HOUR = 3_600_000;
const KEEPING = { backup: true, checksum: true };
const recover = (api) => api.recover("/d/f").catch((e) => assert.equal(e.code, "ECORRUPT"));

const transaction = {
  name: "transaction()",
  before: { "/d/f": "old f", "/d/g": "old g" },
  after: { "/d/f": "new f", "/d/g": "new g" },
  run: (api) =>
    api.transaction("/j", (tx) => void (tx.write("/d/f", "new f"), tx.write("/d/g", "new g"))),
  recover: (api) => api.recoverTransactions("/j"),
  faults: false,
};

const under = (what, traits, more = {}) => (scenario) => ({
  ...scenario,
  name: `${scenario.name}, ${what},`,
  traits,
  ...more,
});

register(
  [
    writing("over a file", {}),
    writing("with overwrite: false", { overwrite: false }, { before: {} }),
    appending("to a file", {}),
    writing("with a backup", { backup: true }, { recover }),
    writing("by a swap", { strategy: "swap" }, { recover }),
    transaction,
    {
      name: "moveAtomic()",
      before: { "/d/f": "one" },
      after: { "/d/g": "one" },
      between: [{ "/d/f": "one", "/d/g": "one" }],
      run: (api) => api.moveAtomic("/d/f", "/d/g"),
    },
    {
      name: "removeAtomic()",
      before: { "/d/f": "one" },
      after: {},
      run: (api) => api.removeAtomic("/d/f", { lock: false }),
    },
  ].map(
    under("with caches and repeated requests", { share: true, repeats: true }, { faults: false }),
  ),
);

/** Has `/d/f` be open elsewhere for the first `ms` of the call, on the disk that it starts from. */
const whileOpen = (ms) => (scenario) => ({
  ...scenario,
  run(api, at, disk) {
    if (!disk.barred && disk.boot === 0) disk.walk("/d/f").node.busyUntil = disk.now + ms;
    return scenario.run(api, at);
  },
});

const CHANGES = [
  writing("over a file", {}),
  appending("to a file", {}),
  writing("with a backup and a checksum", KEEPING),
];

// Between the file system's removal and the record, a crash leaves no file.
register(
  CHANGES.map(whileOpen(20)).map(under("whose rename removes the file", { renameRemoves: true }, {
    faults: false,
    between: [{}],
    // By then the other program has closed the file.
    recover: (api, _at, disk) => (disk.now += 20, recover(api)),
    verify(_api, _at, disk) {
      const staged = Object.keys(disk.tree()).filter((path) =>
        /intact-pending.*intact-new$/.test(path)
      );
      assert.deepEqual(staged, [], "recovery left the new version in the record");
    },
  })),
);

for (const scenario of [...CHANGES, transaction]) {
  test(`${scenario.name} that gives up on a removed file leaves it to recovery`, async () => {
    const disk = await setUp({ ...scenario, traits: { renameRemoves: true } });
    await assert.rejects(on(disk, whileOpen(HOUR)(scenario).run), {
      code: "EBUSY",
      committed: true,
      message: /SMB share does while the file is open/,
    });
    disk.now += HOUR;
    await on(disk, scenario.recover ?? ((api) => api.recover("/d/f")));
    for (const [path, text] of Object.entries(scenario.after)) assert.equal(disk.text(path), text);
  });
}

test("a removed file's new version is kept beside it if no record can be made", async () => {
  const disk = await setUp({ before: { "/d/f": "old" }, traits: { renameRemoves: true } });
  disk.walk("/d/f").node.busyUntil = Infinity;
  const intercept = (call, args, { name }) => {
    if (name === "mkdir") throw errno("ENOSPC");
    return call(...args);
  };
  await assert.rejects(on(disk, (api) => api.writeAtomic("/d/f", "new"), { intercept }), {
    committed: true,
    message: /the new one is "f\.damaged-/,
  });
  assert.deepEqual(Object.values(disk.tree()).filter(Boolean), ["new"]);
});

const CONTENDED = {
  "caches": { share: true },
  "repeated requests": { repeats: true },
  "a rename that merges directories": { merges: true },
  "clocks that are hours apart": { skews: [-HOUR, HOUR, 0] },
};

for (const [what, traits] of Object.entries(CONTENDED)) {
  test(`appenders that pause and die lose no acknowledged line with ${what}`, async () => {
    for (const seed of range(30)) {
      await appendersAgree(seed, { traits, options: seed % 3 ? {} : KEEPING });
    }
    report("interleavings", 30);
  });
}

/** Runs `body` with two processes that cannot see whether the other is alive. */
async function twoClients(traits, body, mutate = (fs) => fs) {
  const disk = await setUp({ traits, before: {} });
  const machine = new Machine(disk);
  const processes = range(2).map(() => machine.spawn({ anonymous: true }));
  const [a, b] = processes.map(({ fs }) => apiOf(false, mutate(fs)));
  await machine.finish(body({ a, b, disk, holder: processes[0] }));
}

test("what one client has cached hides nothing that the other has done", () =>
  twoClients({ share: true }, async ({ a, b }) => {
    assert.equal(await b.readText("/d/f", { default: "none" }), "none");
    await a.writeAtomic("/d/f", "1", KEEPING);
    assert.equal(await b.updateText("/d/f", (text) => `${text}2`, KEEPING), "12");
    assert.equal(await a.readText("/d/f", KEEPING), "12");
    assert.equal(await a.readText("/d/f.bak"), "1");
    await b.removeAtomic("/d/f");
    assert.equal(await a.readText("/d/f", { default: "none" }), "none");
  }));

const refusingTimes = (fs) =>
  hooked({
    touch: () => {
      throw errno("EPERM");
    },
  }, fs);

const HOLDING = [
  ["cached times", { share: true }],
  ["a server that is behind", { skews: [HOUR, HOUR] }],
  ["a server that is ahead", { skews: [-HOUR, -HOUR] }],
  ["a holder that is behind", { skews: [-HOUR, 0] }],
  ["a holder that is ahead", { skews: [HOUR, 0] }],
  ["a waiter that is ahead", { skews: [0, HOUR] }],
  ["times that cannot be set", {}, refusingTimes],
];

for (const [what, traits, mutate] of HOLDING) {
  test(`with ${what}, a lock stays with a live holder and goes from a dead one`, () =>
    twoClients(traits, async ({ a, b, disk, holder }) => {
      const lock = await a.lock("/d/f");
      // Staging dates the token by the server's clock, and the holder then stalls for a while.
      await a.writeAtomic("/d/f", "a", { lock });
      holder.pause(5000);
      await assert.rejects(b.lock("/d/f", { timeout: 25_000 }), { code: "ELOCKED" });
      holder.kill();
      const died = disk.now;
      // No single wait is as long as `stale`.
      while (!(await b.lock("/d/f", { timeout: 3000 }).catch(() => {}))) {
        assert.ok(disk.now - died < 20_000, "it was never taken over");
      }
      assert.ok(disk.now - died > 9000);
    }, mutate));
}

test("sweep leaves a live lock that a slow server has dated", () =>
  twoClients({ skews: [2 * HOUR, 2 * HOUR] }, async ({ a, b }) => {
    const lock = await a.lock("/d/f");
    assert.deepEqual(await b.sweep("/d", { olderThan: 0 }), []);
    await a.writeAtomic("/d/f", "a", { lock });
  }));

test("a write whose file was removed does not wait for a lock once it can rename", () =>
  twoClients({ renameRemoves: true }, async ({ a, b, disk }) => {
    await a.writeAtomic("/d/f", "old");
    await a.lock("/d/f");
    const started = disk.now;
    disk.walk("/d/f").node.busyUntil = started + 200;
    await b.writeAtomic("/d/f", "new");
    assert.deepEqual([disk.text("/d/f"), disk.now - started < 1000], ["new", true]);
  }));
