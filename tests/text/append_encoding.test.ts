import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { both, hooked, put, range, read } from "../support/harness.ts";

const hex = (text) => Buffer.from(text, "hex");
const LATIN = ["utf-8", "iso-8859-15"];
const APPENDS = {
  "by copy": (api, file, text, options) => api.appendAtomic(file, text, options),
  "in place": (api, file, text, options) =>
    api.appendAtomic(file, text, { ...options, strategy: "in-place" }),
  "in a transaction": (api, file, text, options) =>
    api.transaction(`${file}.journal`, (tx) => tx.append(file, text, options)),
};

for (const [how, append] of Object.entries(APPENDS)) {
  both(`an append ${how} takes the first encoding that the file fits`, async ({ api, file }) => {
    const block = "61".repeat((1 << 20) - 1);
    for (
      const [old, encoding, added] of [
        ["63e9", LATIN, "a4"],
        ["63c3a9", LATIN, "e282ac"],
        ["", LATIN, "e282ac"],
        [`${block}c3a9`, LATIN, "e282ac"],
        [`${block}6161e961`, LATIN, "a4"],
        ["fffe6300", LATIN, "ac20"],
        ["00630064", [...LATIN, "utf-16"], "20ac"],
      ]
    ) {
      put(file, hex(old));
      await append(api, file, "€", { encoding });
      assert.ok(fs.readFileSync(file).equals(hex(old + added)), `after ${old.slice(-12)}`);
    }
  });

  both(`an append ${how} refuses text for a file that fits no encoding`, async ({ api, file }) => {
    put(file, hex("63006400"));
    await assert.rejects(append(api, file, "€", { encoding: LATIN }), {
      code: "EILSEQ",
      message: /none of utf-8, iso-8859-15/,
    });
    await assert.rejects(append(api, file, "€", { encoding: [] }), RangeError);
    assert.deepEqual(fs.readFileSync(file), hex("63006400"));
  });
}

both("a transaction copies a file once, however often it appends to it", async (t) => {
  put(t.file, "old\n");
  let copies = 0;
  let bytes = 0;
  const copy = (real, args) => (copies++, real(...args));
  const write = (real, args) => (bytes += args[1].length, real(...args));
  const lines = range(100).map((i) => `${i}\n`.padStart(100));
  await t.api.on(hooked({ copy, write })).transaction(
    t.at("journal"),
    (tx) => lines.forEach((line) => tx.append(t.file, line)),
  );
  assert.equal(read(t.file), `old\n${lines.join("")}`);
  assert.ok(copies <= 1 && bytes < 15_000, `${copies} copies, and ${bytes} bytes`);
});

both(
  "a later append with checksum does not vouch for damage that an earlier one copied",
  async (t) => {
    await t.api.writeAtomic(t.file, "good", { checksum: true });
    put(t.file, "rot!");
    const twice = (tx) =>
      [{}, { checksum: true }].forEach((options) => tx.append(t.file, "+", options));
    await assert.rejects(t.api.transaction(t.at("journal"), twice), { code: "ECORRUPT" });
    assert.equal(read(t.file), "rot!");
  },
);
