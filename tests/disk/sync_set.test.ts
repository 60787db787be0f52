// Syncs that share a commit. The simulated disk's scenarios show that none is missing or too late.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { test } from "node:test";
import { currentFileSystem } from "../../runtime/current.ts";
import { on, setUp } from "../sim/explore.ts";
import { register } from "../sim/register.ts";
import { writing } from "../sim/write_scenarios.ts";
import { errno, hooked, inDirectory, linux, list, put, range, read } from "../support/harness.ts";

const paths = (count) => range(count).map((i) => `/d/${i}`);
const filesOf = (count, text) => Object.fromEntries(paths(count).map((path) => [path, text]));
const textOf = (handle) => new TextDecoder().decode(handle.node.now.data);

register([
  writing("with backup where each file has its own log", { backup: true }, {
    traits: { commits: "log" },
    recover: (api) => api.recover("/d/f"),
  }),
]);

/** Runs `action`, and returns how often the disk was waited for with something to commit. */
async function commitsOf(traits, action) {
  const disk = await setUp({ traits, before: filesOf(200, "old") });
  const counts = { commits: 0, mostOpen: 0 };
  let isDirty = false;
  const intercept = (call, args, { name }) => {
    if (name === "sync" && isDirty) counts.commits++;
    isDirty = name !== "sync" && (isDirty || ["write", "rename", "mkdir", "link"].includes(name));
    counts.mostOpen = Math.max(counts.mostOpen, disk.handles.size);
    return call(...args);
  };
  await on(disk, action, { intercept });
  assert.equal(disk.handles.size, 0);
  return counts;
}

const transacting = (count) => (api) =>
  api.transaction("/j", (tx) => paths(count).forEach((path) => tx.write(path, "new")));

test("a transaction waits for as many commits with 30 files as with 2", async () => {
  const [two, thirty] = [await commitsOf({}, transacting(2)), await commitsOf({}, transacting(30))];
  assert.equal(thirty.commits, two.commits);
  assert.ok((await commitsOf({ share: true }, transacting(30))).commits > 60);
});

test("a large transaction keeps only so many files open", async () => {
  const { commits, mostOpen } = await commitsOf({}, transacting(200));
  assert.ok(commits < 20 && mostOpen <= 66, `${commits} commits, ${mostOpen} open files`);
});

test("a write with backup waits for five commits, and with checksum too for six", async () => {
  const write = (options) => commitsOf({}, (api) => api.writeAtomic("/d/0", "new", options));
  assert.equal((await write({ backup: true })).commits, 5);
  assert.equal((await write({ checksum: true })).commits, 5);
  assert.equal((await write({ backup: true, checksum: true })).commits, 6);
});

test("a failed sync in a transaction names its own file, whichever call meets it", async () => {
  for (const count of [3, 100]) {
    const disk = await setUp({ before: filesOf(count, "old") });
    const intercept = (call, args, { name }) => {
      if (name === "sync" && textOf(args[0]) === "/d/1") throw errno("EIO");
      return call(...args);
    };
    const writeAll = (api) =>
      api.transaction("/j", (tx) => paths(count).forEach((path) => tx.write(path, path)));
    await assert.rejects(on(disk, writeAll, { intercept }), {
      code: "EIO",
      path: "/d/1",
      committed: false,
    });
    assert.deepEqual([disk.handles.size, new Set(paths(count).map((path) => disk.text(path)))], [
      0,
      new Set(["old"]),
    ]);
  }
});

inDirectory(
  "in a crowd each file is synced, and a failure reaches its own call alone",
  async (t) => {
    for (const failing of [0, 1, 57, 199]) {
      const numbers = new Map();
      const synced = new Set();
      const api = t.api.on(hooked({
        write: (
          real,
          args,
          { pathOf },
        ) => (numbers.set(pathOf(args[0]), args[1][0]), real(...args)),
        sync(real, [handle], { pathOf }) {
          const number = numbers.get(pathOf(handle));
          if (number === failing) throw errno("EIO");
          synced.add(number);
          return real(handle);
        },
      }));
      const results = await Promise.allSettled(
        range(200).map((i) =>
          api.writeAtomic(t.at(`${failing}`, `${i}`), Uint8Array.of(i), {
            createParents: true,
            durability: "atomic",
          })
        ),
      );
      assert.deepEqual(range(200).filter((i) => results[i].reason), [failing]);
      assert.deepEqual(range(200).filter((i) => !synced.has(i)), [failing]);
      assert.equal(list(t.at(`${failing}`)).length, 199);
    }
  },
);

inDirectory("a validator can run the file that it is given", async ({ api, at }) => {
  const validate = (path) => execFileSync(path).length === 0;
  const options = { mode: 0o755, backup: true, validate };
  await api.writeAtomic(at("program"), fs.readFileSync("/bin/true"), options);
  assert.deepEqual(list(at()), ["program"]);
}, { skip: !linux });

test("write-back is started only where commits can be shared", {
  skip: !currentFileSystem().offers("startWriteBack"),
}, () => {
  const { startWriteBack } = currentFileSystem().calls;
  assert.equal(startWriteBack("/proc/self/stat"), undefined);
  assert.throws(() => startWriteBack("/no such file"), { code: "ENOENT" });
});

inDirectory("more writes with backup than there are descriptors for all end", async (t) => {
  const api = t.api.on(hooked({}));
  const files = range(200).map((i) => put(t.at(`${i}`), "old"));
  await Promise.all(files.map((file) => api.writeAtomic(file, "new", { backup: true })));
  assert.ok(files.every((file) => read(file) + read(`${file}.bak`) === "newold"));
});

for (
  const [what, gone, reads, code] of [
    ["its lock is taken over", /^\/d\/\.0\.intact-lock$/, false, "ELOCKLOST"],
    ["a file that it read is removed", /^\/d\/0$/, true, "ESTALE"],
    ["a file that it only writes is removed", /^\/d\/0$/, false, undefined],
  ]
) {
  test(`a transaction ends as it should if ${what} before its syncs`, async () => {
    const disk = await setUp({ before: filesOf(1, "old") });
    const intercept = (call, args, { name }) => {
      if (name === "sync" && textOf(args[0]).includes("@intact/fs journal")) {
        const { parent, name } = disk.walk(
          Object.keys(disk.tree()).find((path) => gone.test(path)),
          false,
        );
        disk.change(parent, [[name]]);
      }
      return call(...args);
    };
    const body = (tx) => (reads && tx.readText("/d/0"), tx.write("/d/0", "new"));
    const error = await on(disk, (api) => api.transaction("/j", body), { intercept }).then(
      () => {},
      (error) => error,
    );
    assert.equal(error?.code, code);
  });
}
