// Calls under a lock that the caller holds, among calls and programs that know nothing of that lock.

import assert from "node:assert/strict";
import fs from "node:fs";
import { gate, is, outcome, stopping } from "../support/gates.ts";
import {
  assertOnly,
  delay,
  failWith,
  hooked,
  inDirectory,
  put,
  read,
  until,
} from "../support/harness.ts";

/** Fails, rather than hang, if `promise` does not settle. */
async function soon(promise) {
  let done = false;
  outcome(promise).then(() => done = true);
  await until(() => done, "the call's end");
  return await promise;
}

inDirectory("a held update's callback may still write its file", async ({ api, file }) => {
  const held = await api.lock(put(file, "old"));
  const change = async () => (await api.writeAtomic(file, "inner"), "old");
  await soon(api.updateText(file, change, { lock: held }));
  await held.release();
  assertOnly(file, "inner");
});

inDirectory("a held write stays behind a copy of its file", async ({ api, file, at }) => {
  const held = await api.lock(put(file, "old"));
  await Promise.all([
    api.writeAtomic(at("copy"), "in the way"),
    api.copyAtomic(file, at("copy"), { overwrite: true }),
    api.writeAtomic(file, "new", { lock: held }),
    held.release(),
  ]);
  assert.deepEqual([read(at("copy")), read(file)], ["old", "new"]);
});

inDirectory("a held stream may write the source of a copy behind it", async ({ api, at }) => {
  const [a, b] = [put(at("a"), "a"), put(at("b"), "b")];
  const held = await api.lock(a);
  async function* stream() {
    await api.writeAtomic(b, "inner");
    yield "streamed";
  }
  const write = api.writeAtomic(a, stream(), { lock: held });
  await soon(Promise.all([write, api.copyAtomic(b, a, { overwrite: true })]));
  await held.release();
  assert.equal(read(b), "inner");
});

for (const lock of [false, true]) {
  inDirectory(`a writer's validator may read the file, with lock: ${lock}`, async (t) => {
    let seen;
    const validate = async () => void (seen = await t.api.readText(t.file));
    const writer = await t.api.openAtomic(put(t.file, "old"), { lock, validate });
    await writer.write("new");
    await soon(writer.commit());
    assert.deepEqual([seen, read(t.file)], ["old", "new"]);
  });
}

inDirectory("a backup is copied if its file is replaced during the link", async (t) => {
  const api = t.api.on(hooked({ link: failWith("ENOENT") }));
  await api.writeAtomic(put(t.file, "old"), "new", { backup: true });
  assert.deepEqual([read(t.file), read(`${t.file}.bak`)], ["new", "old"]);
});

inDirectory("a file that vanishes under a held lock does not cost the lock", async (t) => {
  const vanishing = (real, args) => (fs.rmSync(t.file, { force: true }), real(...args));
  const api = t.api.on(hooked({ copy: vanishing }));
  const held = await api.lock(put(t.file, "old"));
  await assert.rejects(api.appendAtomic(t.file, "more", { lock: held }), { code: "ENOENT" });
  assert.equal(held.signal.aborted, false);
  await api.writeAtomic(t.file, "new", { lock: held });
  await held.release();
  assertOnly(t.file, "new");
});

inDirectory("a write waits for a holder's commit, and not for its lock", async (t) => {
  const midway = gate();
  const holder = t.api.on(hooked({ rename: stopping([midway, (_, to) => is(to, t.file)]) }));
  const held = await holder.lock(put(t.file, "old"));
  const commit = holder.writeAtomic(t.file, "held", { lock: held, backup: true });
  await midway.reached;
  const write = t.api.writeAtomic(t.file, "plain");
  await delay(30);
  assert.equal(read(t.file), "old");
  midway.open();
  try {
    await soon(write);
  } finally {
    await Promise.all([commit, write, held.release()]);
  }
  assert.deepEqual([read(t.file), read(`${t.file}.bak`)], ["plain", "old"]);
});

inDirectory("a copy between two transactions that need each other's files times out", async (t) => {
  const [a, b] = [put(t.at("a"), "a"), put(t.at("b"), "b")];
  const [one, two] = [gate(), gate()];
  const calls = [
    t.api.transaction(t.at("1"), async (tx) => {
      await tx.write(a, "one");
      await one.pass(() => tx.write(b, "one"));
    }),
    t.api.transaction(t.at("2"), (tx) => tx.write(b, "two").then(() => two.pass(() => {}))),
  ];
  await Promise.all([one.reached, two.reached]);
  const copying = t.api.copyAtomic(b, a, { overwrite: true, lock: { timeout: 200 } });
  calls.push(assert.rejects(copying, { code: "ELOCKED" }));
  for (const stop of [one, two]) stop.open();
  await Promise.all(calls);
  assert.deepEqual([read(a), read(b)], ["one", "one"]);
});

inDirectory("a held write waits for a copy that waits for another Lock", async ({ api, at }) => {
  const [a, b] = [put(at("a"), "a"), put(at("b"), "b")];
  const [x, y] = [await api.lock(a), await api.lock(b)];
  await Promise.all([
    api.copyAtomic(b, a, { overwrite: true, lock: true }),
    api.writeAtomic(b, "later", { lock: y }),
    delay(400).then(x.release),
  ]);
  await y.release();
  assert.deepEqual([read(a), read(b)], ["b", "later"]);
});

inDirectory("a commit stays behind a copy that waits for another file's lock", async (t) => {
  const [a, b] = [put(t.at("a"), "a"), put(t.at("b"), "old")];
  const held = await t.api.lock(a);
  const calls = [];
  await t.api.transaction(t.at("journal"), async (tx) => {
    await tx.write(b, "new");
    calls.push(
      t.api.copyAtomic(b, a, { overwrite: true, lock: true }),
      delay(100).then(held.release),
    );
  });
  await Promise.all(calls);
  assert.deepEqual([read(a), read(b)], ["old", "new"]);
});
