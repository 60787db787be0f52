// The drop-in, side by side with write-file-atomic 8 itself.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import fc from "fast-check";
import ours from "../../write_file_atomic.ts";
import { thisRuntime } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import {
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
  root,
  windows,
} from "../support/harness.ts";

const theirs = createRequire(import.meta.url)("write-file-atomic");

const FORMS = {
  promise: (write, ...args) => write(...args),
  callback: (write, ...args) =>
    new Promise((resolve, reject) => write(...args, (error) => error ? reject(error) : resolve())),
  sync: async (write, ...args) => await write.sync(...args),
};

/** All that a caller could see of one write. `old` is the mode of a file that is there already. */
async function observe(write, dir, { form, old, data, options }) {
  const file = `${plant(dir, { "": null })}/file`;
  if (old) put(file, "old", old);
  if (old && root) fs.chownSync(file, 12, 34);
  const hooks = [];
  const given = typeof options !== "object" ? options : {
    ...options,
    tmpfileCreated: options.tmpfileCreated && ((path) => hooks.push(fs.statSync(path).size)),
  };
  const args = given === undefined ? [file, data] : [file, data, given];
  const result = await FORMS[form](write, ...args);
  const { mode, uid, gid } = fs.statSync(file);
  return { result, tree: treeOf(dir), mode, uid, gid, hooks };
}

const encoding = fc.constantFrom("utf8", "utf-8", "latin1", "binary", "ascii", "utf16le", "ucs2");
const owners = root ? [{ uid: 56, gid: 78 }, { uid: -1, gid: 78 }] : [];
const options = fc.record({
  encoding: fc.option(encoding),
  fsync: fc.boolean(),
  mode: fc.constantFrom(undefined, null, 0o600, 0o666, 0o100755, "640"),
  chown: fc.constantFrom(undefined, null, false, ...owners),
  tmpfileCreated: fc.boolean(),
}, { requiredKeys: [] });
const data = fc.oneof(
  fc.string({ unit: "grapheme" }),
  fc.uint8Array(),
  fc.uint8Array().map((bytes) => Buffer.from(bytes).subarray(1)),
  fc.constantFrom(42, true, ["a", 1], { toString: () => "custom" }),
);
const form = fc.constantFrom(...Object.keys(FORMS));
const old = fc.constantFrom(undefined, 0o644, 0o600, ...windows ? [] : [0o444, 0o755]);
const write = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({
      form,
      old,
      data,
      options: fc.oneof(fc.constant(undefined), encoding, options, options),
    }),
  },
  fc.record({
    form,
    old,
    data: fc.constant("c0ffee00"),
    options: fc.constantFrom("hex", "base64", "base64url"),
  }),
);

/** Wine's Bun 1.2 ignores an encoding in the original's `fs.write`, so there that one gets bytes. */
function forTheOriginal(each) {
  const { data, options } = each;
  if (!windows || thisRuntime !== "bun" || ArrayBuffer.isView(data)) return each;
  const encoding = typeof options === "string" ? options : options?.encoding;
  return { ...each, data: Buffer.from(String(data), encoding ?? "utf8") };
}

inDirectory("the drop-in leaves what write-file-atomic leaves", async ({ at }) => {
  let count = 0;
  await fc.assert(
    fc.asyncProperty(write, async (each) => {
      const expected = await observe(theirs, at(`${count++}`), forTheOriginal(each));
      assert.deepEqual(await observe(ours, at(`${count++}`), each), expected);
    }),
    { seed: 6, numRuns: windows ? 30 : 150 },
  );
});

for (const [form, call] of Object.entries(FORMS)) {
  inDirectory(`the drop-in fails as write-file-atomic does (${form})`, async ({ at, dir }) => {
    plant(dir, { file: "old", "dir/x": "" });
    const before = treeOf(dir);
    const tmpfileCreated = () => {
      throw Object.assign(new Error("mine"), { code: "MINE" });
    };
    for (const write of [theirs, ours]) {
      await assert.rejects(call(write, at("no", "file"), "x"), { code: "ENOENT" });
      await assert.rejects(call(write, at("dir"), "x"), {
        code: windows ? /EPERM|EISDIR/ : "EISDIR",
      });
      await assert.rejects(call(write, at("file"), "x", { tmpfileCreated }), { code: "MINE" });
      assert.deepEqual(treeOf(dir), before);
    }
  });

  inDirectory(`the drop-in differs where the manual says (${form})`, async ({ file, at }) => {
    for (const wrong of [undefined, null, {}]) {
      await assert.rejects(call(ours, put(file, "old"), wrong), TypeError);
      assert.equal(read(file), "old");
    }
    await call(ours, file, new Uint16Array([0x6161, 0x6262]), Object.freeze({}));
    assert.equal(read(file), "aabb");
    if (windows) return;
    fs.symlinkSync("later", at("link"));
    await call(ours, at("link"), "x");
    assert.equal(read(at("later")), "x");
  });
}

inDirectory("mode: false gives a new file's mode, but for the Sync form", async ({ file, at }) => {
  await ours(put(file, "", 0o700), "x", { mode: false });
  assert.equal(modeOf(file), modeOf(put(at("new"), "")));
  for (const write of [theirs, ours]) {
    write.sync(put(file, "", 0o700), "x", { mode: false });
    assert.equal(modeOf(file), 0o700);
  }
}, posixOnly);

inDirectory("the drop-in keeps call order, and awaits tmpfileCreated", async ({ file, dir }) => {
  const seen = [];
  await Promise.all(
    range(5).map((i) =>
      ours(file, i, {
        tmpfileCreated: () =>
          new Promise((done) => setTimeout(done, 5 - i)).then(() => seen.push(i)),
      })
    ),
  );
  assert.deepEqual([seen, read(file), list(dir)], [range(5), "4", ["file.txt"]]);
});

test("a callback is called once, and later", async () => {
  const calls = [];
  const done = ours("", "x", (error) => calls.push(error.name));
  assert.deepEqual(calls, []);
  await done;
  assert.deepEqual(calls, ["TypeError"]);
});
