// Checks that two ways into the package lead to one `FileError`, one order and one table of locks.

const assert = require("node:assert/strict");

module.exports = async (one, other) => {
  assert.deepEqual(Object.keys(one).sort(), Object.keys(other).sort());
  const dir = one.tempDirSync();
  const file = `${dir.path}/file`;
  await assert.rejects(one.dropIn(`${file}/no/such`, ""), other.FileError);

  const older = [one.writeAtomic(file, "oldest"), one.dropIn(file, "older")];
  other.dropIn.sync(file, "newer");
  await Promise.all(older);
  assert.equal(await one.readText(file), "newer");

  const held = await one.lock(file);
  await other.appendAtomic(file, "!", { lock: held });
  assert.throws(() => other.lockSync(file), /this thread holds its lock/);
  await held.release();
  assert.equal(other.readTextSync(file), "newer!");
  dir[Symbol.dispose ?? Symbol.for("Symbol.dispose")]();
};
