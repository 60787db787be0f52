import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { Settings } from "../../examples/settings.ts";
import { treeOf, zeros } from "../support/files.ts";
import { inDirectory, posixOnly, put, read } from "../support/harness.ts";
import { repository, start, thisRuntime } from "../support/children.ts";

test("the demo shows a torn plain write, a whole atomic one, appends and paths", async () => {
  const output = await start(thisRuntime, "../../examples/demo.ts").output();
  assert.match(output, /plain +left TORN +\{ "balance": 250, "o\n/);
  assert.match(output, /atomic left whole .*the old version" \}\n/);
  assert.ok(
    output.includes("built\n  tested\n  shipped") && output.includes("\\\\?\\C:\\report\n"),
  );
});

inDirectory(
  "the settings store heals itself, and never saves its defaults over a backup",
  async ({ file }) => {
    const settings = new Settings(file, { theme: "light", size: 10 }, () => {});
    assert.deepEqual(await settings.load(), { theme: "light", size: 10 });
    await settings.save({ theme: "dark" });
    await settings.save({ size: 11 });
    put(file, zeros(read(file).length));
    assert.deepEqual(await settings.save({ size: 12 }), { theme: "dark", size: 12 });
    assert.deepEqual(await settings.load(), { theme: "dark", size: 12 });
  },
);

inDirectory(
  "with no good version left, the settings store keeps the file and starts anew",
  async ({ dir, file }) => {
    const warnings = [];
    const settings = new Settings(file, { theme: "light" }, (text) => warnings.push(text));
    await settings.save({ theme: "dark" });
    put(file, zeros(20));
    assert.deepEqual(await settings.save({ size: 1 }), { theme: "light", size: 1 });
    const kept = fs.readdirSync(dir).find((name) => name.includes(".damaged-"));
    assert.equal(read(`${dir}/${kept}`), "\0".repeat(20));
    assert.match(warnings.join(), /beyond repair/);
  },
);

inDirectory("the settings store starts anew if only a damaged backup is left", async ({ file }) => {
  put(`${file}.bak`, zeros(20));
  const settings = new Settings(file, { theme: "light" }, () => {});
  assert.deepEqual(await settings.load(), { theme: "light" });
  assert.deepEqual(await settings.save({ size: 1 }), { theme: "light", size: 1 });
});

inDirectory("the deploy script publishes two packages, then rolls back", async ({ at }) => {
  const deploy = (source) =>
    start(thisRuntime, "../../examples/deploy.ts", [source, at("app")]).output();
  const [first, second] = ["atomically", "steno"].map((name) =>
    `${repository}/node_modules/${name}`
  );
  for (const [source, live] of [[first, first], [second, second], ["--rollback", first]]) {
    await deploy(source);
    const release = fs.realpathSync(at("app", "current"));
    assert.deepEqual(treeOf(release), treeOf(live));
    assert.equal(JSON.parse(read(at("app", "app.json"))).release, release);
    assert.equal(read(at("app", "proxy.conf")), `root ${release};\n`);
  }
}, posixOnly);
