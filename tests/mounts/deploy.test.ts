// Copies, moves and transactions between real file systems.

import assert from "node:assert/strict";
import fs from "node:fs";
import { startWithFewFiles } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import { both, errno, hooked, list, modeOf, put, read } from "../support/harness.ts";
import { makeImage, run, withBind, withDisk, withImage, withTmpfs } from "../support/rig.ts";
import { formOf } from "./calls.ts";

const crossDevice = { crossDevice: true };
const TREE = {
  t: null,
  "t/a": "a",
  "t/empty": null,
  "t/link": "-> ../f",
  "t/sub": null,
  "t/sub/b": "b",
};
const onTmpfs = (name, body) =>
  both(name, (context) => withTmpfs("size=1m", (other) => body({ ...context, other })));

onTmpfs("a move between devices is EXDEV unless it may copy", async ({ api, at, dir, other }) => {
  const all = { ...TREE, f: "f", l: "-> nowhere" };
  plant(dir, all);
  for (const [name, mode] of [["f", 0o640], ["t/a", 0o4755], ["t/sub", 0o550]]) {
    fs.chownSync(at(name), 12, 34);
    fs.chmodSync(at(name), mode);
    fs.utimesSync(at(name), 1000, 1000);
  }
  const looks = (root) =>
    ["f", "t/a", "t/sub"].map((name) => {
      const { mode, uid, gid, mtimeMs } = fs.statSync(`${root}/${name}`);
      return { mode, uid, gid, mtimeMs };
    });
  const before = looks(dir);
  for (const name of ["f", "l", "t"]) {
    const refusal = { code: "EXDEV", message: /crossDevice: true/ };
    await assert.rejects(api.moveAtomic(at(name), `${other}/${name}`), refusal);
    await api.moveAtomic(at(name), `${other}/${name}`, crossDevice);
  }
  assert.deepEqual([treeOf(other), looks(other), list(dir)], [all, before, []]);
});

onTmpfs("the source stays when its copy cannot be whole", async ({ api, at, dir, other }) => {
  const refused = async (expected, options) => {
    const moving = api.moveAtomic(at("t"), `${other}/t`, { ...crossDevice, ...options });
    await assert.rejects(moving, { committed: false, ...expected });
    assert.deepEqual([list(other), list(dir), read(at("t", "a"))], [[], ["t"], "a"]);
  };
  plant(dir, TREE);
  await refused({ code: "ECORRUPT" }, { onProgress: () => put(at("t", "late"), "x") });
  put(at("t", "late"), "x".repeat(2 << 20));
  await refused({ code: "ENOSPC" });
  fs.rmSync(at("t", "late"));
  await withBind(other, at("t", "empty"), () => refused({ code: "EBUSY", message: /mount point/ }));
  await run("mkfifo", at("t", "pipe"));
  await refused({ code: "EINVAL", message: /FIFO/ });
  fs.rmSync(at("t", "pipe"));
  await run("sh", "-c", `touch "$1/$(printf 'caf\\351')"`, "sh", at("t"));
  await refused({ message: /not UTF-8/ }).finally(() => run("rm", "-r", at("t")));
});

onTmpfs("sweep() removes the tree that a failed move left", async ({ api, at, dir, other }) => {
  plant(dir, TREE);
  const unlink = (real, args) => {
    if (args[0].startsWith(dir)) throw errno("EIO");
    return real(...args);
  };
  const moving = api.on(hooked({ unlink })).moveAtomic(at("t"), `${other}/t`, crossDevice);
  await assert.rejects(moving, { code: "EIO", committed: true });
  const [left] = list(dir);
  // As if its process had ended. Another user's is not ours to walk.
  const dead = at(left.slice(0, 28));
  fs.renameSync(at(left), dead);
  fs.chownSync(dead, 12, 12);
  assert.deepEqual(await api.sweep(dir, { olderThan: 0 }), []);
  fs.chownSync(dead, 0, 0);
  assert.deepEqual(await api.sweep(dir, { olderThan: 0 }), [dead]);
  assert.deepEqual([treeOf(other), list(dir)], [TREE, []]);
});

both("a move to a second mount of its own directory loses nothing", ({ api, at, dir }) => {
  plant(dir, { "one/f": "only", two: null });
  return withBind(at("one"), at("two"), async () => {
    await api.moveAtomic(at("one", "f"), at("two", "f"), { ...crossDevice, overwrite: true });
    await assert.rejects(api.moveAtomic(at("one", "f"), at("two", "g")), { code: "EXDEV" });
    await api.moveAtomic(at("one", "f"), at("two", "g"), crossDevice);
    assert.deepEqual(treeOf(at("one")), { g: "only" });
  });
});

both(
  "on exFAT, a move changes case, and a transaction knows two spellings for one file",
  ({ api, at }) =>
    withDisk("exfat", async (dir) => {
      await api.moveAtomic(put(`${dir}/readme`, "1"), `${dir}/README`);
      await api.transaction(at("j"), (tx) => {
        for (const name of ["README", "ReadMe"]) tx.append(`${dir}/${name}`, "2");
      });
      await assert.rejects(api.symlinkAtomic("x", `${dir}/link`), { message: /no symbolic link/ });
      plant(at("t"), { a: "lower", A: "upper" });
      await assert.rejects(api.moveAtomic(at("t"), `${dir}/t`, crossDevice), { code: "EEXIST" });
      assert.deepEqual(treeOf(dir), { README: "122" });
    }),
);

both("pruning does not empty a directory that is mounted inside a release", async ({ api, at }) => {
  const upload = put(at("uploads", "photo"), "precious");
  const release = await api.publishDir(at("site"), (dir) => fs.mkdirSync(`${dir}/uploads`));
  await run("mount", "--bind", at("uploads"), `${release}/uploads`);
  try {
    await api.publishDir(at("site"), () => {}, { keep: 1 });
    assert.equal(read(upload), "precious");
  } finally {
    // It has moved with the release.
    const points = (await run("findmnt", "-rno", "TARGET")).split("\n");
    await run("umount", ...points.filter((point) => point.startsWith(`${at()}/`)));
  }
});

both("a copy is a clone on XFS", ({ api }) =>
  withDisk("xfs", async (dir) => {
    await api.writeAtomic(`${dir}/a`, new Uint8Array(150 << 20).fill(1), { mode: 0o640 });
    for (const name of ["b", "c"]) await api.copyAtomic(`${dir}/a`, `${dir}/${name}`);
    assert.deepEqual([fs.statSync(`${dir}/c`).size, modeOf(`${dir}/c`)], [150 << 20, 0o640]);
  }));

both(
  "a transaction refuses a bind-mounted file before it commits",
  ({ api, at }) =>
    withBind(put(at("host"), "old"), put(at("b"), ""), async () => {
      const running = api.transaction(at("j"), (tx) => {
        for (const name of ["a", "b"]) tx.write(at(name), "new");
      });
      await assert.rejects(running, { code: "EBUSY", path: at("b"), committed: false });
      assert.deepEqual(list(at()), ["b", "host", "j"]);
    }),
);

both(
  "with a volume missing, the journal stays and the error names the volume",
  async ({ api, at }) => {
    const volume = plant(at("volume"), { "": null });
    const mounted = (body) => withImage("xfs", at("disk.img"), body, volume);
    const files = [put(at("a"), "old"), `${volume}/b`];
    const rename = (real, args) => {
      if (args[0].endsWith("intact-new")) throw errno("EIO");
      return real(...args);
    };
    await makeImage("xfs", at("disk.img"));
    await mounted(() =>
      assert.rejects(
        api.on(hooked({ rename })).transaction(
          at("j"),
          (tx) => files.forEach((file) => tx.write(file, "new")),
        ),
        { committed: true },
      )
    );
    const journal = treeOf(at("j"));
    await assert.rejects(api.recoverTransactions(at("j")), {
      code: "ENODEV",
      message: new RegExp(`the volume "${volume}"`),
    });
    assert.deepEqual([treeOf(at("j")), read(at("a")), list(volume)], [journal, "old", []]);
    await mounted(async () => {
      await api.recoverTransactions(at("j"));
      assert.deepEqual(files.map(read), ["new", "new"]);
    });
  },
);

both(
  "a transaction of 1,000 files and a release of 10,000 fit 256 descriptors",
  ({ api }) =>
    withTmpfs("size=200m,nr_inodes=100k", async (dir) => {
      await startWithFewFiles("many.ts", [dir, formOf(api)]).output();
      assert.deepEqual([list(`${dir}/files`).length, list(`${dir}/site`).length], [1000, 10_000]);
      assert.equal(read(`${dir}/files/999`), "999");
    }),
);
