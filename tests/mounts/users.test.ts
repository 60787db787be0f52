// Users who are not root, and so meet the permissions that root passes through.

import assert from "node:assert/strict";
import fs from "node:fs";
import { after } from "node:test";
import { commandFor, launch, thisRuntime } from "../support/children.ts";
import { assertOnly, both, linux, list, modeOf, put, read } from "../support/harness.ts";
import { callCommand, otherUsers, outcomeOf } from "./calls.ts";

const TEAM = 61000;
const alice = { uid: 61001, groups: [TEAM] };
const bob = { uid: 61002, groups: [TEAM] };
const stranger = { uid: 61003 };
const superuser = { uid: 0 };

const { launchAs, dispose } = otherUsers();
after(dispose);
// Deno does not run that hook when the last test is skipped.
globalThis.addEventListener?.("unload", dispose);

function own(path, uid, gid, mode) {
  fs.chownSync(path, uid, gid);
  fs.chmodSync(path, mode);
}

function accessOf(file) {
  const { uid, gid } = fs.statSync(file);
  return [uid, gid, modeOf(file)];
}

/** A test with `file`, which holds "old", in `dir`, and ways to act on it as a user. */
function withFile(name, body, options = {}) {
  both(name, async ({ api, dir: top, at }) => {
    fs.chmodSync(top, 0o755);
    const file = put(at("data", "file"), "old", 0o644);
    const call = (user, name, ...args) => outcomeOf(launchAs(user, callCommand(api, name, args)));
    const dieHolding = async (user) => {
      const command = commandFor(thisRuntime, "hold.ts", [file, "write"]);
      const holder = user === superuser ? launch(command) : launchAs(user, command);
      await holder.said("held").finally(holder.kill);
      assert.deepEqual(list(at("data")), [".file.intact-lock", "file"]);
    };
    await body({ dir: at("data"), file, at, call, dieHolding });
  }, options);
}

withFile("an in-place write that may not set the time or mode changes nothing", async (t) => {
  own(t.dir, 0, TEAM, 0o775);
  own(t.file, bob.uid, TEAM, 0o664);
  for (const option of [{ mtime: 1e12 }, { mode: 0o660 }]) {
    const options = { strategy: "in-place", ...option };
    const { code, committed, message } = await t.call(alice, "writeAtomic", t.file, "new", options);
    assert.deepEqual([code, committed], ["EPERM", false]);
    assert.match(message, /only its owner may/);
    assertOnly(t.file, "old");
  }
});

withFile("another user's backup or checksum in a sticky directory blocks nothing", async (t) => {
  own(t.dir, 0, 0, 0o1777);
  own(t.file, alice.uid, alice.uid, 0o644);
  for (const [suffix, options] of [[".bak", { backup: true }], [".sha256", { checksum: true }]]) {
    own(put(t.file + suffix, "bob's"), bob.uid, bob.uid, 0o644);
    for (const call of [["writeAtomic", t.file, "new", options], ["removeAtomic", t.file]]) {
      const { code, committed, message } = await t.call(alice, ...call);
      assert.deepEqual([code, committed, read(t.file)], ["EPERM", false, "old"]);
      assert.ok(message.includes(`"file${suffix}" is another user's`), message);
    }
    assert.deepEqual(list(t.dir), ["file", `file${suffix}`]);
    fs.rmSync(t.file + suffix);
  }
});

withFile("a parent that is not writable is named", async ({ dir, file, call }) => {
  own(dir, 0, 0, 0o755);
  own(file, alice.uid, alice.uid, 0o644);
  for (const name of ["writeAtomic", "appendAtomic"]) {
    const { code, message } = await call(alice, name, file, "new");
    assert.equal(code, "EACCES");
    assert.ok(message.includes(`the directory "${dir}" is not writable`), message);
    assertOnly(file, "old");
  }
});

withFile(
  "a write-only directory needs a weaker durability, by name",
  async ({ dir, file, call }) => {
    own(dir, alice.uid, alice.uid, 0o300);
    const { code, message, committed } = await call(alice, "writeAtomic", file, "new");
    assert.deepEqual({ code, committed }, { code: "EACCES", committed: false });
    assert.match(message, /pass durability: "atomic"/);
    assertOnly(file, "old");
    assert.deepEqual(await call(alice, "writeAtomic", file, "new", { durability: "atomic" }), {
      code: "ok",
    });
    assertOnly(file, "new");
  },
);

withFile("a group member's file keeps its group and mode", async ({ dir, file, call }) => {
  own(dir, 0, TEAM, 0o770);
  for (const name of ["writeAtomic", "appendAtomic"]) {
    own(file, bob.uid, TEAM, 0o660);
    assert.deepEqual(await call(alice, name, file, "new"), { code: "ok" });
    assert.deepEqual(accessOf(file), [alice.uid, TEAM, 0o660]);
  }
  assertOnly(file, "newnew");
});

withFile("rights of another's owner and group do not pass to ours", async ({ dir, file, call }) => {
  own(dir, 0, 0, 0o777);
  for (const name of ["writeAtomic", "appendAtomic"]) {
    own(file, bob.uid, TEAM, 0o6774);
    assert.deepEqual(await call(stranger, name, file, "new"), { code: "ok" });
    assert.deepEqual(accessOf(file), [stranger.uid, stranger.uid, 0o744]);
  }
  assertOnly(file, "newnew");
});

withFile("an owner that the user may not give is refused", async ({ dir, file, call }) => {
  own(dir, alice.uid, alice.uid, 0o755);
  const owner = { uid: bob.uid, gid: TEAM };
  const { code, message } = await call(alice, "writeAtomic", file, "new", { owner });
  assert.equal(code, "EPERM");
  assert.match(message, /drop the owner option/);
  assertOnly(file, "old");
});

withFile(
  "a read-only file changes only with force, and stays read-only",
  async ({ dir, file, call }) => {
    own(dir, alice.uid, alice.uid, 0o755);
    own(file, alice.uid, alice.uid, 0o444);
    assert.match((await call(alice, "writeAtomic", file, "new")).message, /pass force: true/);
    assertOnly(file, "old");
    for (const name of ["writeAtomic", "appendAtomic"]) {
      assert.deepEqual(await call(alice, name, file, "new", { force: true }), { code: "ok" });
      assert.equal(modeOf(file), 0o444);
    }
    assertOnly(file, "newnew");
  },
);

/** Long enough that only the holder's death can free the lock. */
const lock = { stale: 600_000, timeout: 5000 };

for (
  const [whose, holder, access] of [
    ["root's", superuser, [alice.uid, alice.uid, 0o755]],
    ["group member's", bob, [0, TEAM, 0o770]],
  ]
) {
  withFile(`a dead ${whose} lock is taken over`, async ({ dir, file, call, dieHolding }) => {
    own(dir, ...access);
    await dieHolding(holder);
    assert.deepEqual(await call(alice, "appendAtomic", file, " new", { lock }), { code: "ok" });
    assertOnly(file, "old new");
  });
}

withFile(
  "a stranger's dead lock in a sticky directory is named",
  async ({ dir, file, call, dieHolding }) => {
    own(dir, 0, 0, 0o1777);
    own(file, alice.uid, alice.uid, 0o644);
    await dieHolding(stranger);
    const { code, message } = await call(alice, "appendAtomic", file, " new", { lock });
    assert.equal(code, "ELOCKED");
    assert.ok(message.includes(`remove "${dir}/.file.intact-lock"`), message);
    assert.equal(read(file), "old");
  },
);

withFile("a stranger's file in a sticky directory is kept", async ({ dir, file, call }) => {
  own(dir, 0, 0, 0o1777);
  own(file, stranger.uid, stranger.uid, 0o666);
  assert.equal((await call(alice, "writeAtomic", file, "new")).code, "EPERM");
  const { code, committed } = await call(alice, "moveAtomic", file, `${file}.moved`);
  assert.deepEqual([code, committed], ["EPERM", false]);
  assertOnly(file, "old");
});

// The setting belongs to the whole machine, so the rig does not change it.
const protectedLinks = linux && read("/proc/sys/fs/protected_symlinks").trim() === "1";

withFile(
  "a stranger's link in a sticky directory is not followed",
  async ({ dir, file, at, call }) => {
    own(dir, alice.uid, alice.uid, 0o755);
    own(file, alice.uid, alice.uid, 0o644);
    fs.mkdirSync(at("public"));
    own(at("public"), 0, 0, 0o1777);
    const link = at("public", "link");
    fs.symlinkSync(file, link);
    fs.lchownSync(link, stranger.uid, stranger.uid);
    assert.equal((await call(alice, "writeAtomic", link, "new")).code, "EACCES");
    assertOnly(file, "old");
    assert.deepEqual(list(at("public")), ["link"]);
  },
  { skip: !protectedLinks && "needs fs.protected_symlinks=1" },
);
