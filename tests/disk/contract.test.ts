// One contract for this runtime's real adapter and for the simulated disk, so that they cannot drift.

import assert from "node:assert/strict";
import { currentFileSystem } from "../../runtime/current.ts";
import { run, runSync } from "../../runtime/drivers.ts";
import { Io } from "../../runtime/io.ts";
import { Disk } from "../sim/disk.ts";
import { Machine } from "../sim/machine.ts";
import { inDirectory, windows } from "../support/harness.ts";

function subject(fs, directory, sync) {
  const io = new Io(fs, sync, { retryTimeout: 0 });
  const call = async (...args) => await (sync ? runSync : run)(fs, io.call(...args));
  const base = io.paths.absolute(directory, fs.cwd);
  const at = (name) => name.split("/").reduce(io.paths.child, base);
  const opened = async (name, access, use) => {
    const handle = await call("open", at(name), access, 0o644);
    try {
      return await use(handle);
    } finally {
      await call("close", handle);
    }
  };
  const write = (name, text, access = "create") =>
    opened(name, access, (handle) => call("write", handle, new TextEncoder().encode(text)));
  const read = (name) =>
    opened(name, "read", async (handle) => {
      const buffer = new Uint8Array(64);
      const count = await call("read", handle, buffer);
      assert.equal(await call("read", handle, new Uint8Array(1)), 0);
      return new TextDecoder().decode(buffer.subarray(0, count));
    });
  const code = (promise) => promise.then(() => "no error", (failure) => failure.code);
  return { io, call, at, opened, write, read, code, base, windows: fs.windows };
}

function contract(name, body, { posix = false } = {}) {
  inDirectory(`real and simulated disks agree: ${name}`, async ({ dir }) => {
    for (const sync of [false, true]) {
      const real = subject(currentFileSystem(), dir, sync);
      await real.call("mkdir", real.at(`${sync}`), 0o755);
      await body(subject(currentFileSystem(), real.at(`${sync}`), sync));
      for (const traits of posix ? [{}] : [{}, { windows: true }]) {
        const disk = new Disk(traits);
        disk.mkdirs("/d");
        await body(subject(new Machine(disk).spawn().fs, disk.spell("/d"), sync));
      }
    }
  }, { skip: posix && windows });
}

contract("create is exclusive, update overwrites, append extends", async (t) => {
  assert.equal(await t.write("f", "hello"), 5);
  assert.equal(await t.code(t.write("f", "x")), "EEXIST");
  await t.write("f", "J", "update");
  await t.write("f", "!", "append");
  assert.equal(await t.read("f"), "Jello!");
  await t.opened("f", "update", async (handle) => {
    await t.call("truncate", handle, 4);
    await t.call("sync", handle);
  });
  assert.equal(await t.read("f"), "Jell");
});

contract("what is missing is ENOENT, or undefined to stat", async (t) => {
  for (const access of ["read", "update", "append", "directory"]) {
    assert.equal(await t.code(t.call("open", t.at("no"), access, 0)), "ENOENT", access);
  }
  for (const name of ["unlink", "rmdir", "list", "realPath", "readLink"]) {
    assert.equal(await t.code(t.call(name, t.at("no"))), "ENOENT", name);
  }
  for (const name of ["rename", "link", "copy"]) {
    assert.equal(await t.code(t.call(name, t.at("no"), t.at("to"))), "ENOENT", name);
  }
  assert.equal(await t.code(t.call("touch", t.at("no"), 1e12)), "ENOENT");
  assert.equal(await t.code(t.write("no/f", "")), "ENOENT");
  assert.deepEqual([await t.call("stat", t.at("no")), await t.call("lstat", t.at("no/f"))], [
    undefined,
    undefined,
  ]);
});

contract("rename replaces a file, and link does not", async (t) => {
  await t.write("a", "A");
  await t.write("b", "B");
  assert.equal(await t.code(t.call("link", t.at("a"), t.at("b"))), "EEXIST");
  await t.call("link", t.at("b"), t.at("kept"));
  const [b, kept] = [await t.call("lstat", t.at("b")), await t.call("stat", t.at("kept"))];
  assert.deepEqual([b.kind, b.size, b.nlink, b.ino], ["file", 1, 2, kept.ino]);
  await t.call("rename", t.at("a"), t.at("b"));
  await t.call("copy", t.at("b"), t.at("copy"));
  assert.deepEqual([await t.read("b"), await t.read("kept"), await t.read("copy")], [
    "A",
    "B",
    "A",
  ]);
  assert.deepEqual((await t.call("list", t.base)).sort(), ["b", "copy", "kept"]);
});

contract("a directory that holds anything can be neither replaced nor removed", async (t) => {
  for (const name of ["mine", "lock", "lock/token"]) await t.call("mkdir", t.at(name), 0o755);
  assert.equal(await t.code(t.call("mkdir", t.at("lock"), 0o755)), "EEXIST");
  const take = () => t.code(t.call("rename", t.at("mine"), t.at("lock")));
  assert.equal(await take(), t.windows ? "EPERM" : "ENOTEMPTY");
  assert.equal(await t.code(t.call("rmdir", t.at("lock"))), "ENOTEMPTY");
  await t.call("rmdir", t.at("lock/token"));
  assert.equal(await take(), t.windows ? "EPERM" : "no error");
});

contract("times can be set", async (t) => {
  await t.opened("f", "create", (handle) => t.call("setTime", handle, 1e12));
  await t.call("mkdir", t.at("sub"), 0o755);
  await t.call("touch", t.at("sub"), 1.5e12);
  const times = [
    (await t.call("stat", t.at("f"))).mtime,
    (await t.call("stat", t.at("sub"))).mtime,
  ];
  assert.deepEqual(times, [1e12, 1.5e12]);
});

contract("only Windows is blind to case, and refuses to rename over an open file", async (t) => {
  await t.write("open", "");
  await t.write("next", "");
  if (t.windows) assert.equal((await t.call("lstat", t.at("OPEN"))).kind, "file");
  const code = await t.opened(
    "open",
    "read",
    () => t.code(t.call("rename", t.at("next"), t.at("open"))),
  );
  assert.equal(code, t.windows ? "EPERM" : "no error");
});

contract("links are followed by stat and realPath, but not by lstat or create", async (t) => {
  await t.write("f", "");
  for (const [name, target] of [["link", "f"], ["dangling", "no"], ["loop", "loop"]]) {
    await t.call("symlink", t.at(name), target, "file");
  }
  const kinds = [
    (await t.call("stat", t.at("link"))).kind,
    (await t.call("lstat", t.at("link"))).kind,
  ];
  assert.deepEqual(kinds, ["file", "symbolic link"]);
  assert.deepEqual(
    [await t.call("readLink", t.at("link")), await t.call("realPath", t.at("link"))],
    ["f", t.at("f")],
  );
  assert.equal(await t.code(t.call("readLink", t.at("f"))), "EINVAL");
  assert.equal(await t.code(t.write("dangling", "")), "EEXIST");
  assert.equal(await t.code(t.call("stat", t.at("loop"))), "ELOOP");
}, { posix: true });

contract("wrong kinds and long names have POSIX's codes", async (t) => {
  await t.write("f", "");
  await t.call("mkdir", t.at("sub"), 0o755);
  await t.opened("sub", "directory", (handle) => t.call("sync", handle));
  const codes = [
    t.call("rename", t.at("f"), t.at("sub")),
    t.call("rename", t.at("sub"), t.at("f")),
    t.call("rename", t.at("sub"), t.at("sub/in")),
    t.call("list", t.at("f")),
    t.write("f/below", ""),
    t.write("sub", "", "update"),
    t.write("n".repeat(256), ""),
  ];
  assert.deepEqual(await Promise.all(codes.map(t.code)), [
    "EISDIR",
    "ENOTDIR",
    "EINVAL",
    "ENOTDIR",
    "ENOTDIR",
    "EISDIR",
    "ENAMETOOLONG",
  ]);
}, { posix: true });

contract("chmod sets every bit, and a copy has its source's mode", async (t) => {
  await t.opened("f", "create", async (handle) => {
    await t.call("chmod", handle, 0o4751);
    assert.equal((await t.call("fstat", handle)).mode, 0o4751);
    await t.call("chmod", handle, 0o640);
  });
  await t.call("copy", t.at("f"), t.at("copy"));
  assert.equal((await t.call("stat", t.at("copy"))).mode, 0o640);
}, { posix: true });
