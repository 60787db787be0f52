// Mocks that lack what a write needs. The paths exist on the real disk.

const process = require("node:process");

const file = `${process.env.TWIN}/file`;

function dropInUnder(name, factory) {
  jest.resetModules();
  jest.doMock(name, factory);
  return require("@intact/fs/write-file-atomic");
}

test.each(["fs", "node:fs"])(
  "with next to nothing in %s, it loads and a write fails",
  async (name) => {
    const dropIn = dropInUnder(name, () => ({ readFileSync: jest.fn() }));
    expect(() => dropIn.sync(file, "new")).toThrow(/the mock has no \w+Sync/);
    await expect(dropIn(file, "new")).rejects.toThrow(/the mock has no \w+Sync/);
  },
);

test("with every function of fs doing nothing, a write fails", () => {
  const dropIn = dropInUnder("fs", () => jest.createMockFromModule("fs"));
  expect(() => dropIn.sync(file, "new")).toThrow(/^Cannot write/);
});

test("a mock that cannot be made is not replaced by the real thing", () => {
  const broken = () => {
    throw new Error("no mock");
  };
  expect(() => dropInUnder("fs", broken)).toThrow("no mock");
});

test("whichever function the mock lacks, an update is whole or fails, and leaves no lock", () => {
  jest.dontMock("fs");
  const { createFsFromVolume, Volume } = require("memfs");
  // Without the other functions, nothing could be removed.
  const names = "chmod fchmod fstat fsync link open read realpath rename stat utimes write".split(
    " ",
  );
  const failures = names.filter((name) => {
    const volume = Volume.fromJSON({ [file]: "old" });
    dropInUnder("fs", () => ({ ...createFsFromVolume(volume), [`${name}Sync`]: undefined }));
    let text = "new";
    try {
      require("@intact/fs").updateTextSync(file, () => "new");
    } catch (error) {
      expect(error.name).toBe("FileError");
      if (!error.committed) text = "old";
    }
    expect([name, volume.toJSON()]).toEqual([name, { [file]: text }]);
    return text === "old";
  });
  expect(failures).toEqual(expect.arrayContaining(["open", "rename", "write"]));
});
