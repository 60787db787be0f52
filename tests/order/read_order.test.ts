// Which earlier async calls a read waits for: all but those that may be waiting for the read.

import assert from "node:assert/strict";
import fc from "fast-check";
import { treeOf, twoVersions } from "../support/files.ts";
import { gate, is } from "../support/gates.ts";
import {
  apiOf,
  assertOnly,
  delay,
  hooked,
  inDirectory,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

/** A call that waited for its own caller would end in `ELOCKED` after this. */
const timing = { timeout: 20_000 };

for (const passed of [true, false]) {
  const how = passed ? "with" : "without";
  inDirectory(`tasks lock, read, and write ${how} the lock option`, async ({ api, file }) => {
    put(file, "0");
    const order = [];
    await Promise.all(
      range(4).map(async (task) => {
        const held = await api.lock(file, timing);
        order.push(task);
        const next = `${Number(await api.readText(file)) + 1}`;
        await api.writeAtomic(file, next, passed ? { lock: held } : {});
        await held.release();
      }),
    );
    assertOnly(file, "4");
    assert.deepEqual(order, range(4));
  });
}

inDirectory("lock() keeps its place among calls that take the lock", async ({ api, file }) => {
  const before = api.writeAtomic(file, new Blob(["a"]));
  const locking = api.lock(file);
  const after = api.appendAtomic(file, "c");
  const held = await locking;
  assert.equal(read(file), "a");
  await api.appendAtomic(file, "b", { lock: held });
  await Promise.all([before, held.release(), after]);
  assertOnly(file, "abc");
});

const holders = {
  async "a Lock"(api, file, body) {
    const held = await api.lock(file);
    await body().finally(held.release);
  },
  async "a writer"(api, file, body) {
    const writer = await api.openAtomic(file, { lock: true });
    await body().finally(writer.abort);
  },
  "a transaction": (api, file, body) =>
    api.transaction(`${file}-journal`, (tx) => tx.readText(file).then(body)),
};

for (const [name, holding] of Object.entries(holders)) {
  inDirectory(`reads go past a call that waits for ${name}`, async ({ api, file, at }) => {
    put(file, "old");
    let append;
    await holding(api, file, async () => {
      append = api.appendAtomic(file, "!", { lock: timing });
      assert.equal(await api.readText(file), "old");
      assert.equal((await api.inspect(file)).state, "ok");
      await api.copyAtomic(file, at("copy"));
    });
    await append;
    assert.deepEqual([read(file), read(at("copy"))], ["old!", "old"]);
  });
}

inDirectory("such a read still waits for the calls ahead of that one", async ({ api, file }) => {
  const held = await api.lock(file);
  const calls = [api.writeAtomic(file, "a"), api.appendAtomic(file, "b", { lock: timing })];
  assert.deepEqual(await Promise.all([api.readText(file), api.readText(file)]), ["a", "a"]);
  await held.release();
  calls.push(api.appendAtomic(file, "c"));
  assert.equal(await api.readText(file), "abc");
  await Promise.all(calls);
});

inDirectory("a read waits for an earlier call under a held lock", async ({ api, file }) => {
  const held = await api.lock(put(file, "old"));
  const write = api.writeAtomic(file, "new", { lock: held });
  assert.equal(await api.readText(file), "new");
  await Promise.all([write, held.release()]);
});

inDirectory("a callback may read the source of a copy behind it", async ({ api, file, at }) => {
  const source = put(at("source"), "copied");
  let seen;
  await Promise.all([
    api.updateText(file, async () => seen = await api.readText(source), { default: "" }),
    api.copyAtomic(source, file, { overwrite: true, lock: timing }),
  ]);
  assert.deepEqual([seen, read(file)], ["copied", "copied"]);
});

inDirectory("a callback's read goes past a read that waits for it", async ({ api, file }) => {
  put(file, "old");
  const own = await api.lock(file);
  const write = api.writeAtomic(file, "a");
  const update = api.updateText(file, () => api.readText(file).then((text) => `${text}b`), {
    lock: own,
  });
  assert.equal(await api.readText(file), "ab");
  await Promise.all([write, update, own.release()]);
});

inDirectory("a read goes past a copy that comes to wait for a lock", async ({ api, file, at }) => {
  const source = put(at("source"), "copied");
  const held = await api.lock(file);
  const calls = [
    api.writeAtomic(file, "a"),
    api.appendAtomic(file, "b", { lock: timing }),
    api.copyAtomic(source, file, { overwrite: true }),
  ];
  assert.equal(await api.readText(source), "copied");
  await Promise.all([held.release(), ...calls]);
  assert.equal(read(file), "copied");
});

inDirectory("a read waits for the write of a Blob, though it has begun", async ({ api, file }) => {
  const stop = gate();
  const blob = new Blob([]);
  blob.stream = async function* () {
    yield await stop.pass(() => "new");
  };
  const write = api.writeAtomic(put(file, "old"), blob);
  await stop.reached;
  const reading = api.readText(file);
  await delay(30);
  stop.open();
  assert.deepEqual(await Promise.all([reading, write]), ["new", undefined]);
});

inDirectory("a callback on a link's old target frees no read of its new", async ({ api, at }) => {
  twoVersions(at);
  const stop = gate();
  const update = api.updateText(at("current", "file"), (text) => stop.pass(() => text));
  await stop.reached;
  await api.symlinkAtomic("v2", at("current"));
  const write = api.writeAtomic(at("v2", "file"), "new");
  assert.equal(await api.readText(at("current", "file")), "new");
  stop.open();
  await Promise.all([update, write]);
}, posixOnly);

const quick = { durability: "none", overwrite: true };
const calls = [
  (api, file, _, text) => api.writeAtomic(file, text, quick),
  (api, file, _, text) => api.writeAtomic(file, new Response(text).body, quick),
  (api, file, _, text) => api.appendAtomic(file, text, quick),
  (api, file, _, text) => api.updateText(file, (old) => text + old, { ...quick, default: "" }),
  (api, file) => api.readText(file),
  (api, file, other) => api.copyAtomic(other, file, quick),
  (api, file, other) => api.moveAtomic(other, file, quick),
  (api, file) => api.removeAtomic(file, quick),
  (api, file) => api.lock(file, timing).then((held) => held.release()),
];

inDirectory("any calls made at once give what they give one at a time", async ({ api, at }) => {
  const index = (count) => fc.nat(count - 1);
  const plans = fc.array(fc.tuple(index(calls.length), index(3), index(2)), { minLength: 8 });
  let runs = 0;
  async function results(plan, together) {
    const dir = at(`${runs++}`);
    const files = range(3).map((i) => put(`${dir}/${i}`, `file ${i}`));
    const all = [];
    for (const [i, [call, own, skip]] of plan.entries()) {
      const made = calls[call](api, files[own], files[(own + 1 + skip) % 3], `${i},`);
      all.push(made.catch((error) => error.code ?? Promise.reject(error)));
      if (!together) await all[i];
    }
    return [await Promise.all(all), treeOf(dir)];
  }
  await fc.assert(
    fc.asyncProperty(plans, async (plan) => {
      assert.deepEqual(await results(plan, true), await results(plan, false));
    }),
    { seed: 1, numRuns: 12 },
  );
});

inDirectory("a read that goes past a write and repairs does not undo that write", async (t) => {
  put(t.file, "\0\0\0\0");
  put(`${t.file}.bak`, '"old"');
  const [validating, repairing] = [gate(), gate()];
  let renames = 0;
  const api = t.api.on(hooked({
    rename: (real, [from, to]) =>
      is(to, "file.txt") && renames++ === 0 ? repairing.pass(() => real(from, to)) : real(from, to),
  }));
  const write = api.writeAtomic(t.file, '"new"', { validate: () => validating.pass(() => true) });
  await validating.reached;
  const reading = api.readJson(t.file, { recover: true });
  await repairing.reached;
  validating.open();
  await Promise.race([write, delay(200)]);
  repairing.open();
  assert.equal(await reading, "old");
  await write;
  assert.equal(read(t.file), '"new"');
});

inDirectory("each of a transaction's validators can read, whichever ends first", async (t) => {
  const files = [..."abcdefgh"].map((name) => put(t.at(name), "old"));
  const validate = async (path) => {
    await delay(3 * Math.max(files.indexOf(path), 0));
    return (await t.api.readText(path)).length === 3;
  };
  const writeAll = (tx) => files.forEach((file) => tx.write(file, "new"));
  await t.api.transaction(t.at("journal"), writeAll, { backup: true, validate });
  assert.deepEqual(
    files.map((file) => read(file) + read(`${file}.bak`)),
    files.map(() => "newold"),
  );
});

inDirectory("a read that repairs keeps its place among Sync reads and copies", async (t) => {
  const sync = apiOf(true);
  const damage = () => (put(t.file, "{ cut"), put(`${t.file}.bak`, '"good"'));
  damage();
  const healing = t.api.readJson(t.file, { recover: true });
  await Promise.all([sync.copyAtomic(t.file, t.at("after")), healing]);
  damage();
  const copying = t.api.copyAtomic(t.file, t.at("before"));
  await Promise.all([sync.readJson(t.file, { recover: true }), copying]);
  assert.deepEqual([read(t.at("before")), read(t.at("after"))], ["{ cut", '"good"']);
});
