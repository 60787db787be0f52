jest.mock("fs", () => require("memfs").fs);

require("../cases/memfs.cjs")({
  test,
  memfs: require("memfs"),
  intact: require("@intact/fs"),
  dropIn: require("@intact/write-file-atomic"),
});
