// Sparse files stay sparse, and keep every byte.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { both, inDirectory, list } from "../support/harness.ts";
import { withTmpfs } from "../support/rig.ts";

const MIB = 1 << 20;

/** Returns the content. `marks` are the offsets that hold something. */
function putSparse(file, size, marks) {
  const content = Buffer.alloc(size);
  const fd = fs.openSync(file, "w");
  fs.ftruncateSync(fd, size);
  for (const at of marks) fs.writeSync(fd, content.fill(1, at, at + 1), at, 1, at);
  fs.closeSync(fd);
  return content;
}

function assertSparse(file, ...parts) {
  assert.ok(fs.readFileSync(file).equals(Buffer.concat(parts)), `${file} differs`);
  const used = fs.statSync(file).blocks * 512;
  assert.ok(used <= 64 << 10, `${file} uses ${used} bytes`);
}

const MORE = Buffer.from("more");

both("a copy and an append keep holes, wherever they lie", async ({ api, file, at }) => {
  for (
    const [size, marks] of [
      [2 * MIB, []],
      [2 * MIB, [0]],
      [2 * MIB, [2 * MIB - 1]],
      [2 * MIB + 3, [4095, 4096, MIB - 1, MIB]],
      [2 * MIB + 4097, [8191, 2 * MIB + 4096]],
    ]
  ) {
    const content = putSparse(file, size, marks);
    await api.copyAtomic(file, at("copy"), { overwrite: true });
    assertSparse(at("copy"), content);
    await api.appendAtomic(file, MORE);
    assertSparse(file, content, MORE);
  }
});

inDirectory("progress counts the holes of a read-only source", async ({ api, file, at }) => {
  const content = putSparse(file, 4 * MIB, [MIB]);
  fs.chmodSync(file, 0o444);
  let told = 0;
  await api.copyAtomic(file, at("copy"), { onProgress: (bytes) => told = bytes });
  assertSparse(at("copy"), content);
  assert.equal(told, content.length);
});

inDirectory("a transaction's append and a copied backup keep holes", async ({ api, file, at }) => {
  const content = putSparse(file, 4 * MIB, [MIB]);
  await api.transaction(at("journal"), (tx) => tx.append(file, MORE));
  assertSparse(file, content, MORE);
  await api.appendAtomic(file, MORE, { strategy: "in-place", backup: true, validate: () => true });
  assertSparse(file, content, MORE, MORE);
  const kept = list(at()).filter((name) => name.startsWith("file.txt."));
  assert.equal(kept.length, 1);
  assertSparse(at(kept[0]), content, MORE);
});

both("sparse files move to a disk that is smaller than they are", async ({ api, file, at }) => {
  fs.mkdirSync(at("tree"));
  const [content] = [file, at("tree", "inner")].map((each) => putSparse(each, 8 * MIB, [MIB]));
  await withTmpfs("size=1m", async (other) => {
    await api.moveAtomic(file, `${other}/file`, { crossDevice: true });
    await api.moveAtomic(at("tree"), `${other}/tree`, { crossDevice: true });
    assertSparse(`${other}/file`, content);
    assertSparse(`${other}/tree/inner`, content);
    assert.deepEqual(list(other), ["file", "tree"]);
  });
});
