const assert = require("node:assert/strict");
const { readTextSync, tempFileSync } = require("@intact/fs");
const writeFileAtomic = require("@intact/fs/write-file-atomic");

const file = tempFileSync();
writeFileAtomic.sync(file.path, "one");
writeFileAtomic(file.path, "two", (error) => {
  assert.ifError(error);
  assert.equal(readTextSync(file.path), "two");
  file[Symbol.dispose]();
  console.log("done");
});
