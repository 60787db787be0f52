// The adapter for Deno, on systems that cannot be had here. Each mock does what Deno's source does.

import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { denoFileSystem } from "../../runtime/deno.ts";
import { commandFor, launch, thisRuntime } from "../support/children.ts";
import { assertOnly, both, errno, linux, list, put, windows } from "../support/harness.ts";

const onDeno = { skip: thisRuntime !== "deno" };
const onPosixDeno = { skip: onDeno.skip || windows };
const real = globalThis.Deno;
const osError = (number, words = "injected") => new Error(`${words} (os error ${number})`);
const raise = (error) => {
  throw error;
};

/** Gives `body` an adapter over a `Deno` that runs on `os` and has the members of `mock`. */
async function withDeno(os, mock, body) {
  const before = Object.getOwnPropertyDescriptor(globalThis, "Deno");
  const value = { ...real, build: { ...real.build, os }, ...mock };
  Object.defineProperty(globalThis, "Deno", { value, configurable: true });
  try {
    await body(denoFileSystem());
  } finally {
    Object.defineProperty(globalThis, "Deno", before);
  }
}

/** Read and write below `grants`, which are compared as spelt, or everywhere if none is given. */
function permitting(...grants) {
  const covers = (path) =>
    grants.length === 0 || grants.some((grant) => `${path}\\`.startsWith(`${grant}\\`));
  const querySync = ({ name, path }) => ({
    state: ["read", "write"].includes(name) && covers(path) ? "granted" : "prompt",
  });
  return { querySync };
}

const FILE = { isFile: true, size: 3, mode: 0o100666, dev: 7, ino: 9 };
const refusal = (reason, code = "EACCES") => ({ code, reason, cause: undefined });

test("a path is spelt as the grant is, however long", onDeno, async () => {
  const long = `C:\\data\\${"d".repeat(200)}\\${"f".repeat(200)}`;
  for (const prefix of ["", "\\\\?\\"]) {
    const seen = [];
    const mock = {
      permissions: permitting(`${prefix}C:\\data`),
      lstatSync: (path) => (seen.push(path), FILE),
    };
    await withDeno("windows", mock, ({ calls }) => {
      for (const path of ["C:\\data\\a", long]) calls.lstat(`\\\\?\\${path}`);
      const outside = refusal(/--allow-read for the whole directory of "C:\\other\\…"/);
      assert.throws(() => calls.lstat("\\\\?\\C:\\other\\.intact-tmp-0"), outside);
    });
    assert.deepEqual(seen, [`${prefix}C:\\data\\a`, prefix + long]);
  }
});

test("a permitted directory behind a junction keeps its spelling", onDeno, async () => {
  const seen = [];
  let destination = "D:\\real";
  const mock = {
    permissions: permitting("C:\\data"),
    realPathSync: (path) => path.replace("C:\\data", destination),
    renameSync: (...paths) => seen.push(...paths),
  };
  await withDeno("windows", mock, ({ calls }) => {
    assert.equal(calls.realPath("\\\\?\\C:\\data\\sub"), "D:\\real\\sub");
    const rename = () => calls.rename("\\\\?\\D:\\real\\sub\\a", "\\\\?\\D:\\real\\b");
    rename();
    destination = "D:\\repointed";
    assert.throws(rename, refusal(/--allow-write/));
  });
  assert.deepEqual(seen, ["C:\\data\\sub\\a", "C:\\data\\b"]);
});

test("what Deno for Windows opens only with every permission names the flag", onDeno, async () => {
  const reasons = {
    "\\\\?\\UNC\\server.invalid\\share\\a": /network share.*--allow-all/,
    "\\\\?\\Volume{0}\\a": /without a letter.*--allow-all/,
    "\\\\?\\C:\\data\\report.": /ends in a dot.*--allow-all/,
    "\\\\?\\C:\\data\\aux.c\\a": /device's.*--allow-all/,
  };
  for (const permissions of [permitting(), permitting("C:\\data", "\\\\server.invalid\\share")]) {
    const mock = { permissions, openSync: () => assert.fail("it was opened") };
    await withDeno("windows", mock, ({ calls }) => {
      for (const [path, reason] of Object.entries(reasons)) {
        assert.throws(() => calls.open(path, "read", 0), refusal(reason));
      }
    });
  }
});

test("a mapped drive, and one with no final path, name the flag", onDeno, async () => {
  const mapped = new real.errors.NotCapable("Requires all access, run again with --allow-all");
  for (const error of [mapped, osError(1005), osError(1)]) {
    const mock = {
      permissions: permitting("S:"),
      openSync: () => raise(error),
      open: () => Promise.reject(error),
    };
    await withDeno("windows", mock, async ({ calls, background }) => {
      const expected = refusal(error === mapped ? /mapped drive.*--allow-all/ : /final path.*-all/);
      assert.throws(() => calls.open("\\\\?\\S:\\a", "read", 0), expected);
      await assert.rejects(background.open("\\\\?\\S:\\a", "read", 0), expected);
    });
  }
});

/** Every name is `named`, and every open file `opened`. `changed` gets each chmod's path. */
function oneFile(named, opened = named) {
  const changed = [];
  const openSync = () => ({ statSync: () => opened });
  return { changed, openSync, lstatSync: () => named, chmodSync: (path) => changed.push(path) };
}

test("a reparse point that is no link is a file, whose mode can be set", onDeno, async () => {
  const mock = oneFile({ ...FILE, isSymlink: true });
  await withDeno("windows", mock, ({ calls }) => {
    assert.equal(calls.lstat("\\\\?\\C:\\a").kind, "file");
    calls.chmod(calls.open("\\\\?\\C:\\a", "read", 0), 0o444);
  });
  await withDeno("windows", oneFile({ ...FILE, isFile: false, isSymlink: true }), ({ calls }) => {
    const handle = calls.open("\\\\?\\C:\\a", "read", 0);
    assert.throws(() => calls.chmod(handle, 0o444), { code: "ESTALE" });
  });
  assert.deepEqual(mock.changed, ["\\\\?\\C:\\a"]);
});

test("an open file has its mode and device where fstat reports neither", onDeno, async () => {
  const mock = oneFile({ ...FILE, ino: null }, { ...FILE, size: 5, mode: 0, dev: 0, ino: null });
  await withDeno("windows", mock, ({ calls }) => {
    const { mode, dev, size } = calls.fstat(calls.open("\\\\?\\C:\\a", "read", 0));
    assert.deepEqual({ mode, dev, size }, { mode: 0o666, dev: 7, size: 5 });
  });
});

test(
  "a chmod that Deno for Windows cannot make says so, and hits no other file",
  onDeno,
  async () => {
    const cases = [
      ["C:\\a", new real.errors.NotSupported("chmod"), /before version 2\.4\.5/],
      ["C:\\a", osError(1005), /no final path/],
      [`C:\\${"d".repeat(255)}\\a`, new real.errors.NotFound("chmod"), /this long/],
      ["C:\\a.", new Error("it changed C:\\a"), /needs the .* prefix/],
    ];
    for (const [path, error, reason] of cases) {
      await withDeno(
        "windows",
        { ...oneFile(FILE), chmodSync: () => raise(error) },
        ({ calls }) => {
          const handle = calls.open(`\\\\?\\${path}`, "read", 0);
          assert.throws(() => calls.chmod(handle, 0o444), refusal(reason, "ENOTSUP"));
        },
      );
    }
  },
);

test("a process that Windows will not open is not dead", onDeno, async () => {
  const { kill } = process;
  const mock = { kill: () => raise(new real.errors.NotFound()) };
  try {
    await withDeno("windows", mock, ({ processes }) => {
      const other = processes.self().replace(/-\d+-/, "-0-");
      for (const [code, status] of [["EPERM", "unknown"], ["ESRCH", "dead"]]) {
        process.kill = () => raise(errno(code));
        assert.equal(processes.status(other), status);
      }
    });
  } finally {
    process.kill = kill;
  }
});

/** Real files, whose every sync fails with `error`. */
function failingSyncs(error) {
  const mock = {
    syncs: 0,
    open: (...args) => Promise.resolve(mock.openSync(...args)),
    openSync: (...args) =>
      Object.assign(real.openSync(...args), {
        syncSync: () => (mock.syncs++, raise(error)),
        sync: () => (mock.syncs++, Promise.reject(error)),
      }),
  };
  return mock;
}

both("a refused F_FULLFSYNC names the sync, and the durability that works", async (t) => {
  for (const number of [45, 25, 22]) {
    put(t.file, "old");
    await withDeno("darwin", failingSyncs(osError(number)), async (adapter) => {
      const api = t.api.on(adapter);
      const expected = { code: "ENOTSUP", committed: false, message: /sync.*durability: "none"/i };
      await assert.rejects(api.writeAtomic(t.file, "new"), expected);
      assertOnly(t.file, "old");
      await api.writeAtomic(t.file, "new", { durability: "none" });
    });
    assertOnly(t.file, "new");
  }
}, onPosixDeno);

both("an F_FULLFSYNC that meets an I/O error fails, and is not made again", async (t) => {
  const mock = failingSyncs(Object.assign(osError(5), { code: "EIO" }));
  put(t.file, "old");
  await withDeno("darwin", mock, (adapter) => {
    const writing = t.api.on(adapter).writeAtomic(t.file, "new");
    return assert.rejects(writing, { code: "EIO", committed: false });
  });
  assert.equal(mock.syncs, 1);
  assertOnly(t.file, "old");
}, onPosixDeno);

test("a write under /dev/shm with -RW names the place and the flag", {
  skip: onDeno.skip || !linux || !fs.existsSync("/dev/shm"),
}, async () => {
  const dir = fs.mkdtempSync("/dev/shm/intact-test-");
  try {
    for (const form of ["async", "Sync"]) {
      const args = [form, "writeAtomic", JSON.stringify([`${dir}/file`, "new"])];
      const command = commandFor("deno", "call.ts", args).map((arg) => arg === "-A" ? "-RW" : arg);
      const { code, message } = JSON.parse(await launch(command).output());
      assert.equal(code, "EACCES");
      assert.match(message, /under \/dev, \/proc or \/sys .* run with --allow-all/);
    }
    assert.deepEqual(list(dir), []);
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
});
