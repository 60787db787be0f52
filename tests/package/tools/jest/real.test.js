const intact = require("@intact/fs");
const dropIn = require("@intact/fs/write-file-atomic");

require("../cases/sandboxed.cjs")({ test, expect, mocks: jest, intact, dropIn });

test("every entry point loads, and its functions can be spied on", () => {
  expect(require("@intact/fs/atomic").FileError).toBe(intact.FileError);
  expect(require("@intact/fs/recover").readText).toBe(intact.readText);
  expect(require("@intact/fs/path").toExtendedPath).toBe(intact.toExtendedPath);
  expect(require("@intact/write-file-atomic")).toBe(dropIn);
  jest.spyOn(intact, "readTextSync").mockReturnValue("spied");
  expect(require("@intact/fs").readTextSync("no such file")).toBe("spied");
});
