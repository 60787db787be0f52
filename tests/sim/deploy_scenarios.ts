import assert from "node:assert/strict";
import { sumLine } from "../support/files.ts";
import { everywhere } from "./register.ts";

const TEXT = "the one copy";
const windows = { windows: true };

const copying = (name, options, before = {}) => ({
  name: `copyAtomic() ${name}`,
  before: { "/d/f": TEXT, ...before },
  after: { "/d/f": TEXT, "/other/g": TEXT },
  run: (api, at) => api.copyAtomic(at("/d/f"), at("/other/g"), options),
});

/** `tails` are the files inside, for a directory. A crash may leave both names, never neither. */
function moving(name, to, options, { tails = [""], old = {}, ...more } = {}) {
  const under = (root) => Object.fromEntries(tails.map((tail) => [root + tail, TEXT + tail]));
  return {
    name: `moveAtomic() ${name}`,
    extra: { "/e/keep": "" },
    before: { ...under("/d/f"), ...old },
    after: under(to),
    between: [{ ...under("/d/f"), ...under(to) }],
    run: (api, at) => api.moveAtomic(at("/d/f"), at(to), options),
    ...more,
  };
}

/** Fills something temporary with a plain write, copies that into place, and disposes of it. */
const viaTemp = (make, tail) => ({
  name: `${make}() as the source of a copy`,
  before: { "/d/f": "old", "/d/tmp-mine": "mine" },
  after: { "/d/f": TEXT, "/d/tmp-mine": "mine" },
  async run(api, _at, disk) {
    const temp = await api[make]({ dir: "/d" });
    try {
      disk.put(temp.path + tail, TEXT);
      await api.copyAtomic(temp.path + tail, "/d/f", { overwrite: true });
    } finally {
      // A failed disposal says nothing of the copy, whose outcome is the one to be judged.
      await (async () => await temp[api.sync ? Symbol.dispose : Symbol.asyncDispose]())()
        .catch((error) => assert.equal(error.name, "FileError"));
    }
  },
});

const linking = (name, options, more = {}) => ({
  name: `symlinkAtomic() ${name}`,
  extra: { "/d/1/f": "one", "/d/2/f": "two" },
  prepare: (api, at) => api.symlinkAtomic("1", at("/d/link")),
  before: { "/d/link/f": "one" },
  after: { "/d/link/f": "two" },
  run: (api, at) => api.symlinkAtomic("2", at("/d/link"), options),
  ...more,
});

const settleLink = (api, at) => api.recover(at("/d/link"));

/** Fills a release with plain writes, which sync nothing. */
export const filling = (disk, version) => (dir) => {
  const root = dir.replaceAll("\\", "/").replace("C:", "");
  for (const name of ["a", "sub/b"]) disk.put(`${root}/${name}`, `${name} ${version}`);
};

const release = (version) => ({ "/d/link/a": `a ${version}`, "/d/link/sub/b": `sub/b ${version}` });

/** A release that is not marked as unfinished is one that a rollback may choose. */
function releasesAreWhole(_api, _at, disk) {
  const tree = disk.tree();
  for (const path of Object.keys(tree).filter((each) => /releases\/\d[^/]*$/.test(each))) {
    if (path.replace(/[^/]*$/, ".$&.unfinished") in tree) continue;
    assert.match(`${tree[`${path}/a`]},${tree[`${path}/sub/b`]}`, /^a (\d),sub\/b \1$/);
  }
}

const publishing = (name, count, options, more = {}) => ({
  name: `publishDir() ${name}`,
  async prepare(api, at, disk) {
    for (let version = 1; version <= count; version++) {
      await api.publishDir(at("/d/link"), filling(disk, version), { strategy: options.strategy });
    }
  },
  before: count > 0 ? release(count) : {},
  after: release(count + 1),
  durability: options.durability,
  run: (api, at, disk) => api.publishDir(at("/d/link"), filling(disk, count + 1), options),
  inspect: releasesAreWhole,
  ...more,
});

const isClean = (_api, _at, disk) =>
  assert.deepEqual(
    Object.keys(disk.tree()).filter((path) => /^\/j\/intact-|\.intact-pending\/./.test(path)),
    [],
  );

export const transacting = (name, before, after, body, more = {}) => ({
  name: `transaction() ${name}`,
  extra: { "/j/keep": "" },
  before,
  after,
  run: (api, at) => api.transaction(at("/j"), (tx) => void body(tx, at)),
  recover: (api, at) => api.recoverTransactions(at("/j")),
  verify: isClean,
  ...more,
});

export const twoFiles = (name, more) =>
  transacting(
    name,
    { "/d/a": "a1", "/other/b": "b1" },
    { "/d/a": "a two", "/other/b": "b1, two" },
    (tx, at) => [tx.write(at("/d/a"), "a two"), tx.append(at("/other/b"), ", two")],
    more,
  );

/** Something writes one of the files between the crash and the recovery. That must stay. */
const thenWritten = (name, write, expected) =>
  twoFiles(`that is recovered after ${name}`, {
    faults: false,
    inspectOnly: true,
    async inspect(api, at, disk) {
      await write(api, disk);
      await api.sweep("/", { recursive: true, olderThan: 0 });
      await api.recoverTransactions(at("/j"));
      assert.match(`${disk.text("/d/a")}|${disk.text("/other/b")}`, expected);
      isClean(api, at, disk);
    },
  });

export const scenarios = [
  viaTemp("tempFile", ""),
  viaTemp("tempDir", "/part"),
  ...everywhere(moving("after waitUntilSettled()", "/e/g", {}, {
    async run(api, at) {
      await api.waitUntilSettled(at("/d/f"), { quiet: 10 });
      await api.moveAtomic(at("/d/f"), at("/e/g"));
    },
  })),
  ...everywhere(copying("to a new name", {})),
  copying("verified, over a file", { verify: true, overwrite: true, onProgress() {} }, {
    "/other/g": "old",
  }),
  ...everywhere(moving("of a file", "/e/g", {})),
  moving("of a file, with no hard links", "/e/g", {}, { traits: { noLinks: true } }),
  ...everywhere(moving("over a file", "/e/g", { overwrite: true }, { old: { "/e/g": "old" } })),
  moving("over a file that it backs up", "/e/g", { overwrite: true, backup: true }, {
    old: { "/e/g": "old" },
    recover: (api) => api.recover("/e/g"),
    verify: (_api, _at, disk) =>
      assert.ok(["/e/g", "/e/g.bak"].some((path) => disk.text(path) === "old")),
  }),
  moving("of a file that was never synced", "/d/g", { overwrite: true }, {
    before: { "/d/g": "old" },
    after: { "/d/g": TEXT },
    between: [],
    run(api, _at, disk) {
      disk.put("/e/fresh", TEXT);
      return api.moveAtomic("/e/fresh", "/d/g", { overwrite: true });
    },
    faults: false,
  }),
  ...everywhere(moving("of a directory", "/e/g", {}, { tails: ["/a", "/sub/b"] })),
  moving("of a file across devices", "/other/g", { crossDevice: true }),
  moving("of a tree across devices", "/other/g", { crossDevice: true }, {
    tails: ["/a", "/sub/b"],
  }),
  ...[false, true].map((keepsCase) => ({
    name: `moveAtomic() to another case${keepsCase ? ", where a rename does not change it" : ""}`,
    traits: { ...windows, keepsCase },
    before: { "/d/f": TEXT },
    after: { "/d/f": TEXT },
    async run(api, at, disk) {
      await api.moveAtomic(at("/d/f"), at("/d/F"));
      assert.equal(disk.tree()["/d/F"], TEXT);
    },
    recover: (api, at) => api.recover(at("/d/f")),
    faults: false,
  })),
  linking("over a link", {}),
  ...everywhere(linking("of a new link", { overwrite: false }, { prepare() {}, before: {} })),
  linking("by a swap", { strategy: "swap" }, { traits: windows, recover: settleLink }),
  ...everywhere(publishing("of a first release", 0, {})),
  publishing("that prunes", 2, { keep: 1 }),
  publishing('with durability "atomic"', 1, { keep: 1, durability: "atomic" }),
  publishing("by a swap of junctions", 1, { strategy: "swap" }, {
    traits: { ...windows, unprivileged: true },
    recover: settleLink,
  }),
  ...everywhere(twoFiles("on two devices")),
  transacting(
    "that creates and removes",
    { "/d/a": "a", "/d/a.bak": "older" },
    { "/d/b": "b" },
    (tx) => [tx.write("/d/b", "b"), tx.remove("/d/a")],
  ),
  transacting(
    "with a backup and a checksum",
    { "/d/a": "one", "/d/a.sha256": sumLine("one", "a") },
    { "/d/a": "two", "/d/a.bak": "one", "/d/a.sha256": sumLine("two", "a") },
    (tx) => tx.write("/d/a", "two", { backup: true, checksum: true }),
  ),
  transacting(
    "where nothing renames over a file",
    { "/d/a": "one" },
    { "/d/a": "two" },
    (tx) => tx.write("/d/a", "two"),
    { traits: { noRenameOver: true }, faults: false },
  ),
  transacting(
    "that removes a file and writes it again",
    { "/d/a": "one", "/d/a.bak": "older" },
    { "/d/a": "two" },
    (tx) => [tx.remove("/d/a"), tx.write("/d/a", "two")],
  ),
  thenWritten(
    "an append of ours",
    (api) => api.appendAtomic("/d/a", "!"),
    /^(a1!\|b1|a two!\|b1, two)$/,
  ),
  thenWritten("another program's write", (_, disk) => disk.put("/d/a", "newer"), /^newer\|b1/),
];
