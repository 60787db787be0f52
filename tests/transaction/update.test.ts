import assert from "node:assert/strict";
import fs from "node:fs";
import { transaction, transactionSync } from "../../mod.ts";
import { inDirectory, put, read } from "../support/harness.ts";

const bump = (manifest) => ({ ...manifest, version: "2.0.0" });

inDirectory(
  "one version bump covers three files, and keeps their layout and encoding",
  async ({ at }) => {
    put(at("package.json"), '{\r\n\t"version": "1.0.0"\r\n}\r\n');
    put(at("version.txt"), Uint8Array.of(0xff, 0xfe, 0x31, 0));
    const results = await transaction(at("journal"), async (tx) => [
      await tx.updateJson(at("package.json"), bump),
      await tx.updateJson(at("deno.json"), async (old) => await bump(old), {
        default: {},
        indent: 0,
      }),
      await tx.updateText(at("version.txt"), (text) => `${text}.1`),
      await tx.updateText(at("version.txt"), (text) => text.replace("1", "2")),
      read(at("package.json")).includes("1.0.0"),
    ]);
    assert.deepEqual(results, [{ version: "2.0.0" }, { version: "2.0.0" }, "1.1", "2.1", true]);
    assert.equal(read(at("package.json")), '{\r\n\t"version": "2.0.0"\r\n}\r\n');
    assert.equal(read(at("deno.json")), '{"version":"2.0.0"}\n');
    assert.equal(fs.readFileSync(at("version.txt"), "utf16le"), "\ufeff2.1");
  },
);

inDirectory("an update that fails undoes the transaction, even if that is caught", ({ at }) => {
  const run = () =>
    transactionSync(at("journal"), (tx) => {
      tx.updateText(put(at("a"), "old"), () => "new");
      assert.throws(() => tx.updateJson(put(at("b"), '{"cut'), bump), SyntaxError);
    });
  assert.throws(run, SyntaxError);
  assert.deepEqual([read(at("a")), read(at("b"))], ["old", '{"cut']);
});

inDirectory("an update sees a removal, and one that changes nothing writes nothing", ({ at }) => {
  const { ino } = fs.statSync(put(at("same"), "same"));
  transactionSync(at("journal"), (tx) => {
    tx.remove(put(at("a"), "old"));
    tx.updateText(at("a"), (text) => String(text));
    tx.updateText(at("same"), (text) => text);
  });
  assert.deepEqual([read(at("a")), fs.statSync(at("same")).ino], ["undefined", ino]);
});

inDirectory(
  "an update is not committed over what a plain writer has put there since",
  async ({ at }) => {
    const running = transaction(
      at("journal"),
      (tx) => tx.updateText(put(at("a"), "old"), () => (put(at("a"), "theirs"), "ours")),
    );
    await assert.rejects(running, { code: "ESTALE" });
    assert.equal(read(at("a")), "theirs");
  },
);
