// The drop-in and the main calls, async and Sync, in `dir`. It looks at the result through `fs`.

const assert = require("node:assert/strict");

module.exports = async ({ intact, dropIn, fs }, dir) => {
  const at = (name) => `${dir}/${name}`;
  const read = (name) => fs.readFileSync(at(name), "utf8");
  fs.writeFileSync(at("file"), "old", { mode: 0o640 });
  await dropIn(at("file"), "promise");
  assert.equal(read("file"), "promise");
  assert.ifError(await new Promise((done) => dropIn(at("file"), "6869", "hex", done)));
  assert.equal(read("file"), "hi");
  dropIn.sync(at("file"), new Uint8Array([65]).buffer);
  assert.equal(read("file"), "A");
  assert.equal(fs.statSync(at("file")).mode & 0o777, 0o640);

  for (const form of ["", "Sync"]) {
    const call = async (name, ...args) => await intact[name + form](...args);
    await call("writeAtomic", at("log"), ["é", new Uint8Array([10])], { overwrite: false });
    await assert.rejects(call("writeAtomic", at("log"), "", { overwrite: false }), {
      code: "EEXIST",
    });
    await call("appendAtomic", at("log"), "two\n", { checksum: true });
    assert.equal(await call("readText", at("log"), { checksum: true }), "é\ntwo\n");
    await call("writeAtomic", at("file"), "in place", { strategy: "in-place" });
    assert.equal(read("file"), "in place");

    const count = () =>
      call("updateJson", at("n.json"), ({ n }) => ({ n: n + 1 }), {
        default: { n: 0 },
        backup: true,
      });
    await Promise.all([count(), count()]);
    fs.writeFileSync(at("n.json"), "\0\0\0");
    assert.equal((await call("readJson", at("n.json"), { recover: true })).n, 1);

    await call("copyAtomic", at("log"), at("copy"), { verify: true });
    await call("moveAtomic", at("copy"), at("deep/moved"), { createParents: true });
    await call("transaction", at("journal"), (tx) => tx.append(at("deep/moved"), "three\n"));
    assert.equal(read("deep/moved"), "é\ntwo\nthree\n");

    const fill = (to) => fs.writeFileSync(`${to}/page`, `page${form}`);
    await call("publishDir", at("site"), fill, { keep: 1 });
    await call("replaceDir", at("tree"), fill, { strategy: "swap" });
    assert.deepEqual([read("site/page"), read("tree/page")], [`page${form}`, `page${form}`]);

    const held = await call("lock", at("log"));
    await call("writeAtomic", at("log"), "held", { lock: held });
    await held.release();
    await assert.rejects(call("writeAtomic", at("no/such"), ""), intact.FileError);
    for (const name of ["log", "n.json", "deep/moved"]) await call("removeAtomic", at(name));
    assert.ok(!fs.existsSync(at("log")));
    assert.equal(
      fs.readdirSync(dir).filter((name) => /intact-(tmp|lock)|-lock$/.test(name)).join(),
      "",
    );
  }
};
