// Calls under a lock that the caller holds, among calls that know nothing of that lock.

import assert from "node:assert/strict";
import { gate, is, outcome, stopping } from "./support/gates.ts";
import { assertOnly, delay, hooked, inDirectory, put, read, until } from "./support/harness.ts";

/** Fails, rather than hang, if `promise` does not settle. */
async function soon(promise) {
  let done = false;
  outcome(promise).then(() => done = true);
  await until(() => done, "the call's end");
  return await promise;
}

const slowWrites = (stop) => hooked({ sync: (real, args) => stop.pass(() => real(...args)) });

const earlier = {
  async "a held write"(api, file) {
    const held = await api.lock(file);
    return () => api.writeAtomic(file, "first", { lock: held }).then(held.release);
  },
  async "the commit of a writer with the lock"(api, file) {
    const writer = await api.openAtomic(file, { lock: true });
    await writer.write("first");
    return writer.commit;
  },
};

for (const [name, prepare] of Object.entries(earlier)) {
  inDirectory(`a write that takes no lock stays behind ${name}`, async (t) => {
    const stop = gate();
    const api = t.api.on(slowWrites(stop));
    const first = await prepare(api, t.file);
    const calls = [first(), api.writeAtomic(t.file, "second")];
    await stop.reached;
    await Promise.race([calls[1], delay(50)]);
    stop.open();
    await Promise.all(calls);
    assertOnly(t.file, "second");
  });
}

inDirectory("a write does not join one that is ahead of a held write", async (t) => {
  const [ahead, behind] = [gate(), gate()];
  const sized = (length) => (_, bytes) => bytes.length === length;
  const api = t.api.on(hooked({ write: stopping([ahead, sized(1)], [behind, sized(4)]) }));
  const held = await api.lock(t.file);
  const calls = [api.writeAtomic(t.file, "a")];
  await ahead.reached;
  // A Blob's write is never merged, so the one before it is still the latest that could be joined.
  calls.push(
    api.writeAtomic(t.file, "bb"),
    api.writeAtomic(t.file, new Blob(["held"]), { lock: held }),
  );
  calls.push(api.writeAtomic(t.file, "the last"));
  ahead.open();
  await calls[1];
  behind.open();
  await Promise.all([...calls, held.release()]);
  assertOnly(t.file, "the last");
});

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

inDirectory("a held write goes past a read that waits for a stream", async ({ api, file }) => {
  const held = await api.lock(put(file, "old"));
  const chunk = Promise.withResolvers();
  async function* stream() {
    yield await chunk.promise;
  }
  const calls = [api.writeAtomic(file, stream()), api.readText(file)];
  try {
    await soon(api.writeAtomic(file, "held", { lock: held }));
  } finally {
    chunk.resolve("streamed");
    await Promise.all([...calls, held.release()]);
  }
  assert.equal(await calls[1], "streamed");
});

inDirectory("a held write goes past a copy that waits for a held lock", async ({ api, at }) => {
  const [a, b] = [put(at("a"), "a"), put(at("b"), "b")];
  const locks = [await api.lock(a), await api.lock(b)];
  const copy = api.copyAtomic(a, b, { overwrite: true, lock: true });
  try {
    await soon(api.writeAtomic(a, "held", { lock: locks[0] }));
  } finally {
    await Promise.all([copy, ...locks.map((each) => each.release())]);
  }
  assert.equal(read(b), "held");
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
