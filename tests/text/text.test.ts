// Files as people save them.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { test } from "node:test";
import { SINGLE_BYTE } from "../../atomic/core/text/single_byte.ts";
import { decodeText } from "../../mod.ts";
import { thisRuntime } from "../support/children.ts";
import { bytesOf, utf16be, utf16le, zeros } from "../support/files.ts";
import { assertOnly, both, list, put, range } from "../support/harness.ts";

const cp1252 = (text) => Buffer.from(text.replaceAll("€", "\x80"), "latin1");

/** How a file is saved, and the `encoding` that it takes to read it. */
const SAVED = {
  "UTF-8": [(text) => Buffer.from(text)],
  "UTF-8 with a mark": [(text) => Buffer.from(`\ufeff${text}`)],
  "UTF-16LE with a mark": [(text) => utf16le(`\ufeff${text}`)],
  "UTF-16BE with a mark": [(text) => utf16be(`\ufeff${text}`)],
  "UTF-16LE with no mark": [utf16le, ["utf-8", "utf-16"]],
  "UTF-16BE with no mark": [utf16be, ["utf-8", "utf-16"]],
  "windows-1252": [cp1252, ["utf-8", "windows-1252"]],
};

for (const [name, [save, encoding]] of Object.entries(SAVED)) {
  both(
    `${name} reads like a clean file, and stays as it is in an update`,
    async ({ api, file }) => {
      for (const [eol, end] of [["\n", "\n"], ["\r\n", "\r\n"], ["\r\n", ""]]) {
        const text = (n) => `{${eol}\t"café": "€",${eol}\t"n": ${n}${eol}}${end}`;
        put(file, save(text(1)));
        assert.equal(await api.readText(file, { encoding }), text(1));
        assert.deepEqual(await api.readJson(file, { encoding }), { café: "€", n: 1 });
        await api.updateJson(file, (value) => ({ ...value, n: 2 }), { encoding });
        assert.deepEqual(bytesOf(file), save(text(2)));
        await api.updateText(file, (old) => old.replace("2", "3"), { encoding });
        assert.deepEqual(bytesOf(file), save(text(3)));
      }
    },
  );
  if (encoding) continue;
  both(`an append to ${name} goes on in it`, async ({ api, file }) => {
    await api.appendAtomic(put(file, save("é")), "€😀");
    assert.deepEqual(bytesOf(file), save("é€😀"));
  });
}

both(
  "bytes that fit no encoding are EILSEQ, with the offset and the option",
  async ({ api, file }) => {
    const misfit = {
      code: "EILSEQ",
      message: /0xE9 at offset 3.*encoding: \["utf-8", "windows-1252"\]/,
    };
    await assert.rejects(api.readText(put(file, cp1252("café"))), misfit);
    await assert.rejects(api.updateText(file, () => "", { default: "" }), misfit);
    const wide = { code: "EILSEQ", message: /encoding: "utf-16le"/ };
    await assert.rejects(api.readText(put(file, utf16le("hello"))), wide);
    await assert.rejects(api.appendAtomic(file, "text"), wide);
    assert.deepEqual(bytesOf(file), utf16le("hello"));
  },
);

test("decodeText() never makes up a replacement character", () => {
  assert.deepEqual(decodeText(Buffer.from("\ufeff\ufffd")), {
    text: "\ufffd",
    encoding: "utf-8",
    bom: true,
  });
  for (
    const [bytes, encoding, offset] of [
      [[0xef, 0xbf, 0xbd, 0xff], undefined, 3],
      [[0x61, 0xe2, 0x82], undefined, 1],
      [[0xff, 0xfe, 0x61, 0, 0, 0xd8], undefined, 4],
      [[0xff, 0xfe, 0x61, 0, 0x61], undefined, 4],
      [[0x61, 0xaa], "windows-1253", 1],
    ]
  ) {
    assert.throws(() => decodeText(new Uint8Array(bytes), { encoding }), {
      code: "EILSEQ",
      message: new RegExp(`offset ${offset} `),
    });
  }
});

test("windows-1252 has the euro sign on every runtime, under every label", () => {
  for (const encoding of ["windows-1252", "latin1", " CP1252 ", "ascii"]) {
    assert.equal(decodeText(new Uint8Array([0x80]), { encoding }).text, "€");
  }
});

test("the single-byte tables agree with Deno's decoder", { skip: thisRuntime !== "deno" }, () => {
  const outcome = (decode) => {
    try {
      return decode();
    } catch {
      return "refused";
    }
  };
  for (const [encoding, [labels]] of Object.entries(SINGLE_BYTE)) {
    const theirs = new TextDecoder(encoding, { fatal: true });
    for (const label of labels.split(/\s+/).filter(Boolean)) {
      assert.equal(new TextDecoder(label).encoding, encoding);
    }
    for (const bytes of range(256).map((byte) => new Uint8Array([byte]))) {
      const ours = outcome(() => decodeText(bytes, { encoding }).text);
      assert.equal(ours, outcome(() => theirs.decode(bytes)), `${encoding} ${bytes}`);
    }
  }
});

both("a write encodes text as asked", async ({ api, file }) => {
  for (
    const [encoding, text, bytes] of [
      ["utf-16", "é😀", utf16le("\ufeffé😀")],
      ["utf-16le", "é😀", utf16le("é😀")],
      ["utf-16be", "é😀", utf16be("é😀")],
      ["latin1", "é€", cp1252("é€")],
      ["koi8-r", "да", Buffer.from([0xc4, 0xc1])],
    ]
  ) {
    await api.writeAtomic(file, text.split("").values(), { encoding });
    assert.deepEqual(bytesOf(file), bytes);
  }
});

both("a write refuses what it cannot encode", async ({ api, file }) => {
  const write = (encoding) => api.writeAtomic(put(file, "old"), "да", { encoding });
  await assert.rejects(write("latin1"), { code: "EILSEQ", message: /U\+0434/ });
  await assert.rejects(write("shift_jis"), { name: "RangeError", message: /UTF-8|utf-8/ });
  await assert.rejects(write("hex"), RangeError);
  await assert.rejects(write(["utf-8"]), TypeError);
  assertOnly(file, "old");
});

both("default covers a missing file, never a damaged one", async ({ api, file, dir }) => {
  await assert.rejects(api.readText(file), { code: "ENOENT" });
  assert.equal(await api.readText(file, { default: "none" }), "none");
  assert.deepEqual(list(dir), []);
  for (const damage of [zeros(64), `1${zeros(64)}2`]) {
    const options = { default: "none" };
    await assert.rejects(api.readText(put(file, damage), options), { code: "ECORRUPT" });
    await assert.rejects(api.readJson(file, options), { code: "ECORRUPT" });
    await assert.rejects(api.updateJson(file, () => 1, options), { code: "ECORRUPT" });
    assertOnly(file, damage);
  }
});

both("a file over maxBytes is EFBIG", async ({ api, file }) => {
  assert.equal(await api.readText(put(file, "12345"), { maxBytes: 5 }), "12345");
  await assert.rejects(api.readText(file, { maxBytes: 4 }), { code: "EFBIG" });
  await assert.rejects(api.updateJson(file, () => 1, { maxBytes: 4 }), { code: "EFBIG" });
  fs.truncateSync(file, (256 << 20) + 1);
  await assert.rejects(api.readJson(file), { code: "EFBIG", message: /maxBytes/ });
});
