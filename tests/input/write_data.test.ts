import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import vm from "node:vm";
import fc from "fast-check";
import {
  assertOnly,
  both,
  hooked,
  inDirectory,
  list,
  put,
  range,
  read,
} from "../support/harness.ts";

const bytesOf = (file) => [...fs.readFileSync(file)];

both("writeAtomic() creates a file, then replaces it", async ({ api, file }) => {
  await api.writeAtomic(file, "first é😀");
  assertOnly(file, "first é😀");
  await api.writeAtomic(pathToFileURL(file), "2nd");
  assertOnly(file, "2nd");
});

both("writeAtomic() writes every kind of buffer and view, whole", async ({ api, file }) => {
  const all = Uint8Array.from(range(32));
  const shared = new SharedArrayBuffer(32);
  new Uint8Array(shared).set(all);
  for (const buffer of [all.buffer, shared, Buffer.from(all)]) {
    await api.writeAtomic(file, buffer);
    assert.deepEqual(bytesOf(file), range(32));
  }
  const views = [Uint8Array, Uint8ClampedArray, Int16Array, Float32Array, BigInt64Array];
  for (const View of [...views, DataView]) {
    for (const buffer of [all.buffer, shared]) {
      const view = new View(buffer, 8, 16 / (View.BYTES_PER_ELEMENT ?? 1));
      for (const data of [view, [view].values()]) {
        await api.writeAtomic(file, data);
        assert.deepEqual(bytesOf(file), range(24).slice(8), View.name);
      }
    }
  }
  await api.writeAtomic(file, vm.runInNewContext("new Uint8Array([7, 8]).buffer"));
  assert.deepEqual(bytesOf(file), [7, 8]);
});

both("empty data makes an empty file", async ({ api, file }) => {
  for (const data of ["", new Uint8Array(), new ArrayBuffer(0), [], [""].values()]) {
    await api.writeAtomic(put(file, "old"), data);
    assertOnly(file, "");
  }
});

both("data of a wrong type is a TypeError before the disk is touched", async ({ api, file }) => {
  put(file, "old");
  const detached = new Uint8Array(4);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const untouchable = api.on(hooked({ any: (_, __, { name }) => assert.fail(name) }));
  const wrong = [undefined, null, 1, true, {}, () => {}, [1], ["a", null], new Map(), new Date()];
  if (api.sync) wrong.push(new Blob(["a"]), new ReadableStream(), (async function* () {})());
  for (const data of [...wrong, Promise.resolve("a"), detached, detached.buffer]) {
    await assert.rejects(untouchable.writeAtomic(file, data), TypeError);
    await assert.rejects(untouchable.appendAtomic(file, data), TypeError);
  }
  await assert.rejects(api.writeAtomic(file, ["a", 1].values()), /Each chunk .* but it is 1/);
  assertOnly(file, "old");
});

both("wrong options and paths are named in the error", async ({ api, file }) => {
  const cases = [
    ["utf8", TypeError, /options must be an object/],
    [{ durability: "some" }, TypeError, /durability must be one of/],
    [{ overwrite: 0 }, TypeError, /overwrite/],
    [{ mode: "644" }, TypeError, /mode/],
    [{ mode: 0o10000 }, RangeError, /mode/],
    [{ owner: { uid: 1 } }, TypeError, /owner/],
    [{ mtime: new Date(NaN) }, RangeError, /mtime/],
    [{ lock: { timeout: -1 } }, RangeError, /timeout/],
    [{ lock: Promise.resolve() }, TypeError, /lock must be/],
    [{ validate: true }, TypeError, /validate/],
    [{ signal: {} }, TypeError, /signal/],
    [{ retryTimeout: NaN }, RangeError, /retryTimeout/],
  ];
  for (const [options, { name }, message] of cases) {
    await assert.rejects(api.writeAtomic(file, "a", options), { name, message });
  }
  for (const path of ["", "a\0b", 3, undefined, new URL("https://example.com/a")]) {
    await assert.rejects(api.writeAtomic(path, "a"), { name: "TypeError", message: /^path / });
  }
  assert.equal(fs.existsSync(file), false);
});

inDirectory("writeAtomic() takes blobs and every kind of stream", async ({ api, file }) => {
  const sources = [
    new Blob(["a", "b"]),
    new Response("ab").body,
    Readable.from(["a", Buffer.from("b")]),
    (async function* () {
      yield "a";
      yield new Uint8Array([98]);
    })(),
  ];
  for (const source of sources) {
    await api.writeAtomic(put(file, "old"), source);
    assertOnly(file, "ab");
  }
});

inDirectory("a source that was already read is refused, not written as empty", async (t) => {
  for (const source of [new Response("ab").body, Readable.from(["ab"]), ["ab"].values()]) {
    await t.api.writeAtomic(t.file, source);
    await assert.rejects(t.api.writeAtomic(t.file, source), /already been read/);
    assertOnly(t.file, "ab");
  }
});

inDirectory("a Node stream that fails while it waits its turn rejects the call", async (t) => {
  const first = t.api.writeAtomic(t.file, "old");
  const second = t.api.writeAtomic(t.file, fs.createReadStream(t.at("missing")));
  await assert.rejects(second, { code: "ENOENT", name: /^(Error|NotFound)$/ });
  await first;
  assertOnly(t.file, "old");
});

inDirectory("bytes are taken as they are when the call starts", async ({ api, file }) => {
  const bytes = Buffer.from("aaa");
  const writing = api.writeAtomic(file, bytes);
  bytes.fill("b");
  await writing;
  assert.equal(read(file), "aaa");
  const large = new Uint8Array(17 << 20);
  const detaching = api.writeAtomic(file, large);
  structuredClone(large.buffer, { transfer: [large.buffer] });
  await assert.rejects(detaching, /detached/);
  assertOnly(file, "aaa");
});

both("any mix of chunks is written in order, though the source reuses its buffer", async (t) => {
  const size = fc.oneof(fc.nat(40), fc.constantFrom(70_000, 300_000));
  const chunks = fc.array(fc.tuple(fc.boolean(), size), { maxLength: 12 });
  const property = fc.asyncProperty(chunks, fc.boolean(), async (plan, asStream) => {
    const shared = Buffer.alloc(300_000);
    const letters = plan.map(([, size], i) => String.fromCharCode(97 + i).repeat(size));
    function* source() {
      for (const [i, [text, size]] of plan.entries()) {
        yield text ? letters[i] : shared.fill(97 + i).subarray(0, size);
      }
    }
    const data = asStream && !t.api.sync
      ? (async function* () {
        yield* source();
      })()
      : source();
    await t.api.writeAtomic(t.file, data, { durability: "none" });
    assert.ok(read(t.file) === letters.join(""));
  });
  await fc.assert(property, { seed: 2, numRuns: 40 });
});

both("a surrogate pair may span chunks, but half of one is EILSEQ", async ({ api, file, dir }) => {
  const long = "a" + "😀".repeat(300_000);
  await api.writeAtomic(file, long);
  assert.ok(read(file) === long);
  const writer = await api.openAtomic(file);
  await writer.write("a\ud83d");
  await writer.write("\ude00");
  await writer.commit();
  for (const data of ["\ud83d", "\ude00b", ["\ud83d", new Uint8Array(1)]]) {
    await assert.rejects(api.writeAtomic(file, data), { code: "EILSEQ" });
  }
  assert.equal(read(file), "a😀");
  assert.deepEqual(list(dir), ["file.txt"]);
});

both("onProgress counts up to the size", async ({ api, file }) => {
  const seen = [];
  const chunks = range(4).map(() => new Uint8Array(1 << 20));
  await api.writeAtomic(file, chunks, { onProgress: (bytes) => seen.push(bytes) });
  assert.deepEqual(seen, [1, 2, 3, 4].map((n) => n << 20));
});
