import assert from "node:assert/strict";
import fs from "node:fs";
import {
  assertOnly,
  both,
  failWith,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  read,
  until,
} from "../support/harness.ts";

const dispose = (writer) => (writer[Symbol.asyncDispose] ?? writer[Symbol.dispose])();
const rejects = (call, expected) => assert.rejects(async () => await call(), expected);

both(
  "openAtomic() shows nothing until the commit, which can be repeated",
  async ({ api, file }) => {
    const writer = await api.openAtomic(put(file, "old"));
    await writer.write("ne");
    await writer.write(new Uint8Array([119]));
    assert.deepEqual([writer.path, read(file), read(writer.tempPath)], [file, "old", "new"]);
    for (const method of ["commit", "commit", "abort"]) await writer[method]();
    await dispose(writer);
    await rejects(() => writer.write("late"), TypeError);
    assertOnly(file, "new");
  },
);

both("disposal without a commit aborts, and frees the lock", async ({ api, file }) => {
  const writer = await api.openAtomic(put(file, "old"), { lock: true });
  await writer.write("new");
  await assert.rejects(api.appendAtomic(file, "x", { lock: { timeout: 20 } }), { code: "ELOCKED" });
  await dispose(writer);
  await writer.abort();
  await rejects(() => writer.commit(), { code: "ECANCELED" });
  assertOnly(file, "old");
});

both("a writer that lost a chunk can never commit", async ({ api, file }) => {
  put(file, "old");
  const full = api.on(hooked({ write: failWith("ENOSPC") }));
  for (const [each, chunk, error] of [[full, "new", { code: "ENOSPC" }], [api, 42, TypeError]]) {
    const writer = await each.openAtomic(file);
    await rejects(() => writer.write(chunk), error);
    await rejects(() => writer.commit(), error);
    assertOnly(file, "old");
  }
});

both("a staging file that was swapped is not committed", async ({ api, file, at }) => {
  const writer = await api.openAtomic(put(file, "old"));
  fs.renameSync(put(at("other"), "unsynced"), writer.tempPath);
  await rejects(() => writer.commit(), { code: "ESTALE" });
  assertOnly(file, "old");
}, posixOnly);

inDirectory("calls on a writer that are not awaited run in order", async ({ api, file }) => {
  const writer = await api.openAtomic(file);
  const calls = [
    writer.write("a"),
    writer.write("b"),
    writer.commit(),
    api.appendAtomic(file, "c"),
  ];
  await Promise.all(calls);
  assertOnly(file, "abc");
});

inDirectory(
  "a locked writer commits ahead of the calls that wait for its lock",
  async ({ api, file }) => {
    const writer = await api.openAtomic(file, { lock: true });
    const waiting = api.appendAtomic(file, "b");
    await writer.write("a");
    await writer.commit();
    await waiting;
    assertOnly(file, "ab");
  },
);

inDirectory("closing writable commits, and a failed pipe aborts", async ({ api, file }) => {
  await new Response("piped").body.pipeTo((await api.openAtomic(file)).writable);
  const broken = new ReadableStream({ pull: (source) => source.error(new Error("broken")) });
  await assert.rejects(broken.pipeTo((await api.openAtomic(file)).writable), /broken/);
  assertOnly(file, "piped");
});

inDirectory("an abort cleans up an idle writer at once", async ({ api, file, dir }) => {
  const controller = new AbortController();
  const writer = await api.openAtomic(file, { signal: controller.signal, lock: true });
  controller.abort();
  await until(() => list(dir).length === 0);
  await assert.rejects(writer.commit(), { name: "AbortError" });
});
