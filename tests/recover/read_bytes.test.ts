import assert from "node:assert/strict";
import { zeros } from "../support/files.ts";
import { both, put, read } from "../support/harness.ts";

both("readBytes() returns any bytes, and only those", async ({ api, file }) => {
  assert.equal(await api.readBytes(file, { default: null }), null);
  await assert.rejects(api.readBytes(file), { code: "ENOENT" });
  const bytes = await api.readBytes(put(file, zeros(5000)), { recover: true });
  assert.deepEqual(new Uint8Array(bytes.buffer), new Uint8Array(5000));
  await assert.rejects(api.readBytes(file, { maxBytes: 4999 }), { code: "EFBIG" });
});

both("readBytes() checks a checksum, and recovers by it", async ({ api, file }) => {
  for (const byte of [0, 1]) {
    await api.writeAtomic(file, Uint8Array.of(byte), { backup: true, checksum: true });
  }
  put(file, "x");
  await assert.rejects(api.readBytes(file, { checksum: true }), { code: "ECORRUPT" });
  assert.deepEqual(await api.readBytes(file, { checksum: true, recover: true }), Uint8Array.of(0));
});

both("onRecover is told once of a recovery, and of nothing else", async ({ api, file }) => {
  const told = [];
  const options = { recover: true, onRecover: (result) => told.push(result) };
  for (const n of [1, 2]) await api.writeJson(file, n, { backup: true });
  assert.deepEqual([await api.readJson(file, options), told], [2, []]);
  put(file, "[");
  assert.deepEqual([await api.readJson(file, options), await api.readText(file, options)], [
    1,
    "1\n",
  ]);
  assert.deepEqual(told.map(({ action, from, quarantined }) => [action, from, read(quarantined)]), [
    ["restored", `${file}.bak`, "["],
  ]);
  await assert.rejects(api.readText(file, { onRecover: true }), TypeError);
});
