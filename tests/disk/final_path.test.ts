// Windows drives that cannot report a final path, on the simulated disk, since Wine has no links.

import assert from "node:assert/strict";
import { test } from "node:test";
import { resolve } from "../../atomic/core/disk/resolve.ts";
import { runSync } from "../../runtime/drivers.ts";
import { Failure } from "../../runtime/failure.ts";
import { Io } from "../../runtime/io.ts";
import { WINDOWS } from "../../runtime/paths.ts";
import { Disk } from "../sim/disk.ts";
import { Machine } from "../sim/machine.ts";
import { apiOf, failWith, hooked } from "../support/harness.ts";

/** From WinFsp, from Dokan, and from RAM disks. */
const CODES = ["EIO", "UNKNOWN", "ENOENT", "EISDIR", "EINVAL"];

function drive(hooks) {
  const disk = new Disk({ windows: true });
  disk.put("/top/real/sub/other", "");
  const machine = new Machine(disk);
  const fs = hooked(hooks, machine.spawn().fs);
  const at = (path) => WINDOWS.adopt(disk.spell(path));
  const find = (path) => runSync(fs, resolve(new Io(fs, true), at(path), true));
  return { fs, at, find, machine };
}

test("a file is written where its directory has no final path", async () => {
  for (const code of CODES) {
    for (const sync of [false, true]) {
      const { fs, at, machine } = drive({ realPath: failWith(code) });
      const api = apiOf(sync, fs);
      const file = at("/top/real/file");
      await machine.finish(api.writeAtomic(file, "a"));
      await machine.finish(api.appendAtomic(file, "b"));
      assert.equal(await machine.finish(api.readText(file)), "ab", code);
    }
  }
});

test("with no final path, links are still followed and missing directories found", () => {
  for (const code of CODES) {
    const { fs, at, find } = drive({ realPath: failWith(code) });
    fs.calls.symlink(at("/top/link"), "real", "dir");
    assert.equal(find("/top/link/sub/file").path, at("/top/real/sub/file"), code);
    assert.deepEqual(find("/top/link/a/b/file").missing, [at("/top/real/a"), at("/top/real/a/b")]);
  }
});

test("a volume that is mounted on a directory keeps that directory's path", () => {
  for (const readLink of [() => "\\Device\\Volume{0}", failWith("EINVAL")]) {
    const { fs, at, find } = drive({ realPath: failWith("EIO"), readLink });
    fs.calls.symlink(at("/top/mount"), "real", "dir");
    assert.equal(find("/top/mount/sub/file").path, at("/top/mount/sub/file"));
  }
});

test("with no final path, a directory needs no permission for those above it", () => {
  const { at, find } = drive({
    realPath(_, [path]) {
      throw new Failure(path.includes("real") ? "EIO" : "EACCES");
    },
  });
  assert.equal(find("/top/real/sub/file").path, at("/top/real/sub/file"));
});

test("a directory that cannot be looked at either reports that error", () => {
  const { find } = drive({ realPath: failWith("ENOENT"), stat: failWith("EIO") });
  assert.throws(() => find("/top/real/file"), { code: "EIO" });
});
