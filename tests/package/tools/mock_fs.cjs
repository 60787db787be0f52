// mock-fs patches Node's own `fs`, and comes and goes while the library stays loaded.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const os = require("node:os");
const process = require("node:process");
const { test } = require("node:test");
const mock = require("mock-fs");
const intact = require("@intact/fs");
const dropIn = require("@intact/write-file-atomic");
const mocked = require("./cases/mocked.cjs");

const reset = (dir) => mock({ [dir]: {} });

for (const round of ["first", "second"]) {
  const named = (name, body) => test(`${name}, in the ${round} round`, body);
  mocked({ test: named, intact, dropIn, fs, reset, restore: mock.restore });

  named("afterwards the native layer is there, and a lock names its process", async () => {
    const dir = fs.mkdtempSync(`${os.tmpdir()}/intact-test-`);
    try {
      for (const text of ["old", "new"]) {
        await intact.writeAtomic(`${dir}/file`, text, { attributes: "require" });
      }
      const held = await intact.lock(`${dir}/file`);
      assert.match(fs.readdirSync(dir, { recursive: true }).join(), new RegExp(`-${process.pid}-`));
      await held.release();
    } finally {
      fs.rmSync(dir, { recursive: true });
    }
  });
}
