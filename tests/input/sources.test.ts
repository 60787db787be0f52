// A stream or iterator belongs to its call from the moment that the call is made.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { Readable } from "node:stream";
import { sha256 } from "../support/files.ts";
import {
  assertOnly,
  both,
  delay,
  hooked,
  inDirectory,
  posixOnly,
  put,
  range,
  read,
  until,
} from "../support/harness.ts";

const used = { name: "TypeError", message: /already been read, or is being read/ };

const webStream = (cancel?) => {
  const parts = ["a", "b"];
  const pull = (source) => parts.length > 0 ? source.enqueue(parts.shift()) : source.close();
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
};

const WRITERS = {
  "a write": (api, file, data, lock) => api.writeAtomic(file, data, { lock }),
  "an append": (api, file, data) => api.appendAtomic(file, data),
};

for (const [name, write] of Object.entries(WRITERS)) {
  inDirectory(`${name} that waits for the lock gets all of a stream with a listener`, async (t) => {
    const text = "0123456789abcdef".repeat(1 << 16);
    const held = await t.api.on(hooked({})).lock(t.file);
    const hash = createHash("sha256");
    const stream = fs.createReadStream(put(t.at("source"), text)).on(
      "data",
      (chunk) => hash.update(chunk),
    );
    const writing = write(t.api, t.file, stream, true);
    await delay(100);
    await Promise.all([held.release(), writing]);
    assert.deepEqual([sha256(read(t.file)), hash.digest("hex")], [sha256(text), sha256(text)]);
  });
}

inDirectory("a transaction's write gets all of a stream with a listener", async (t) => {
  await t.api.transaction(t.at("journal"), (tx) => {
    tx.write(t.at("first"), "x");
    tx.write(t.file, Readable.from(["a", "b"]).on("data", () => {}));
  });
  assert.equal(read(t.file), "ab");
});

const USED = {
  "a web stream that was drained": async (stream = webStream()) => {
    for await (const _ of stream);
    return stream;
  },
  "a web stream that was cancelled": (stream = webStream()) => stream.cancel().then(() => stream),
  "a web stream that was half read": async (stream = webStream()) => {
    const reader = stream.getReader();
    await reader.read();
    reader.releaseLock();
    return stream;
  },
  "a web stream that has a reader": (stream = webStream()) => (stream.getReader(), stream),
  "a Node stream that was half read": async (stream = Readable.from(["a", "b"])) => {
    await once(stream, "readable");
    stream.read();
    return stream;
  },
  "a Node stream that is being iterated": (stream = new Readable({ read() {} })) => {
    stream[Symbol.asyncIterator]().next();
    return stream;
  },
  "a Node stream that was destroyed": () => Readable.from(["a"]).destroy(),
};

for (const [name, make] of Object.entries(USED)) {
  inDirectory(`${name} is refused`, async ({ api, file }) => {
    await assert.rejects(api.writeAtomic(put(file, "old"), await make()), used);
    assertOnly(file, "old");
  });
}

inDirectory("of two calls with one source, the second is refused", async ({ api, at }) => {
  const generated = async function* () {
    yield* ["a", "b"];
  };
  for (const source of [Readable.from(["a", "b"]), webStream(), generated(), ["a", "b"].values()]) {
    const first = api.writeAtomic(at("first"), source);
    await assert.rejects(api.writeAtomic(put(at("second"), "old"), source), used);
    await first;
    assert.deepEqual([read(at("first")), read(at("second"))], ["ab", "old"]);
  }
});

const FAILING = {
  "a missing directory": (api, at, data) => api.writeAtomic(at("no", "file"), data),
  "a wrong option": (api, at, data) => api.appendAtomic(at("file"), data, { mode: "644" }),
  "an abort": (api, at, data) => api.writeAtomic(at("file"), data, { signal: AbortSignal.abort() }),
  "a transaction's earlier failure": (api, at, data) =>
    api.transaction(at("journal"), (tx) => {
      tx.write(at("no", "file"), "");
      tx.write(at("file"), data);
    }),
};

for (const [name, fail] of Object.entries(FAILING)) {
  inDirectory(`a call that fails for ${name} closes its stream`, async ({ api, at }) => {
    const streams = range(5).map(() => fs.createReadStream(put(at("source"), "text")));
    let cancelled = false;
    for (const data of [...streams, webStream(() => cancelled = true)]) {
      await assert.rejects(fail(api, at, data));
    }
    await until(() => cancelled && streams.every(({ closed }) => closed), "the closing");
  });
}

both("a call that fails closes its iterator", async ({ api, at }) => {
  let closed = 0;
  const iterator = { next: () => ({ value: "a" }), return: () => (closed++, {}) };
  const data = { [Symbol.iterator]: () => iterator };
  await assert.rejects(api.writeAtomic(at("no", "file"), data), { code: "ENOENT" });
  assert.equal(closed, 1);
});

inDirectory("a Node stream that other code drains meanwhile is not written", async (t) => {
  const stream = fs.createReadStream(put(t.at("source"), "x".repeat(200_000)));
  const file = put(t.at("data", "file"), "old");
  const lock = await t.api.lock(file);
  const writing = assert.rejects(t.api.writeAtomic(file, stream, { lock: true }), used);
  await delay(1);
  for await (const _ of stream);
  await Promise.all([lock.release(), writing]);
  assertOnly(file, "old");
});

inDirectory("a server can answer an upload that could not be written", async ({ api, file }) => {
  const server = http.createServer((request, response) =>
    api.writeAtomic(file, request, { overwrite: false })
      .then(() => response.end("saved"), (error) => response.end(error.code))
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const upload = async (body) =>
    (await fetch(`http://127.0.0.1:${server.address().port}`, { method: "POST", body })).text();
  try {
    assert.deepEqual([await upload("one"), await upload("two"), await upload("3")], [
      "saved",
      "EEXIST",
      "EEXIST",
    ]);
  } finally {
    server.close();
    server.closeAllConnections();
  }
  assertOnly(file, "one");
}, posixOnly);
