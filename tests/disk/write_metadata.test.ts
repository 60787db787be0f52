import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import {
  assertOnly,
  both,
  failWith,
  hooked,
  modeOf,
  posixOnly,
  put,
  read,
  root,
} from "../support/harness.ts";

const asRoot = { skip: !root };
const ownerOf = (file) => [fs.statSync(file).uid, fs.statSync(file).gid];

async function withUmask(mask, body) {
  const previous = process.umask(mask);
  try {
    await body();
  } finally {
    process.umask(previous);
  }
}

both(
  "every mode bit survives, whatever the umask",
  ({ api, file }) =>
    withUmask(0o077, async () => {
      for (const mode of [0o600, 0o644, 0o666, 0o640, 0o751, 0o4755, 0o6775]) {
        put(file, "old");
        // Through a descriptor, which no runtime masks.
        const fd = fs.openSync(file, "r");
        fs.fchmodSync(fd, mode);
        fs.closeSync(fd);
        await api.writeAtomic(file, "new");
        assert.equal(modeOf(file), mode);
        await api.appendAtomic(file, "er");
        assert.equal(modeOf(file), mode);
      }
    }),
  posixOnly,
);

both(
  "the umask applies to a new file, but not to a given mode",
  ({ api, at }) =>
    withUmask(0o027, async () => {
      await api.writeAtomic(at("plain"), "a");
      await api.appendAtomic(at("appended"), "a");
      await api.writeAtomic(at("exact"), "a", { mode: 0o666 });
      assert.deepEqual(["plain", "appended", "exact"].map((n) => modeOf(at(n))), [
        0o640,
        0o640,
        0o666,
      ]);
    }),
  posixOnly,
);

both("the staged file is never more readable than the final one", async ({ api, file }) => {
  for (const [old, mode] of [[0o600], [0o640], [0o644, 0o600]]) {
    const writer = await api.openAtomic(put(file, "old", old), { mode });
    assert.equal(modeOf(writer.tempPath) & 0o077, 0);
    await writer.abort();
  }
}, posixOnly);

both("a chmod made during a long write is kept", async ({ api, file }) => {
  const writer = await api.openAtomic(put(file, "old", 0o644));
  fs.chmodSync(file, 0o600);
  await writer.commit();
  assert.equal(modeOf(file), 0o600);
}, posixOnly);

both("root keeps the owner, or sets the one given", async ({ api, file, at }) => {
  fs.chownSync(put(file, "old"), 1234, 5678);
  await api.writeAtomic(file, "new", { mode: 0o6750 });
  await api.appendAtomic(file, "er");
  assert.deepEqual([...ownerOf(file), modeOf(file)], [1234, 5678, 0o6750]);
  await withUmask(0o027, () => api.writeAtomic(at("given"), "a", { owner: { uid: 7, gid: 8 } }));
  assert.deepEqual([...ownerOf(at("given")), modeOf(at("given"))], [7, 8, 0o640]);
}, asRoot);

both("access does not widen when the old owner cannot be kept", async ({ api, file }) => {
  const powerless = api.on(hooked({ chown: failWith("EPERM") }));
  for (const [before, after] of [[0o640, 0o600], [0o664, 0o644], [0o604, 0o600], [0o6755, 0o755]]) {
    await api.writeAtomic(file, "old", { mode: before, owner: { uid: 1234, gid: 5678 } });
    await powerless.writeAtomic(file, "new");
    assert.equal(modeOf(file), after);
  }
}, asRoot);

both("the group is kept even where the user cannot be", async ({ api, file }) => {
  const member = hooked({
    chown: (real, args) => args[1] === -1 ? real(...args) : failWith("EPERM")(),
  });
  fs.chownSync(put(file, "old", 0o660), 1234, 5678);
  await api.on(member).writeAtomic(file, "new");
  assert.deepEqual([...ownerOf(file), modeOf(file)], [0, 5678, 0o660]);
}, asRoot);

both("a file system without modes fails only a write that asks for one", async ({ api, file }) => {
  const plain = api.on(hooked({ chown: failWith("ENOSYS"), chmod: failWith("ENOSYS") }));
  await plain.writeAtomic(put(file, "old", 0o750), "new");
  await assert.rejects(plain.writeAtomic(file, "x", { mode: 0o750 }), /drop the mode option/);
  const owner = { uid: 4321, gid: 4321 };
  await assert.rejects(plain.writeAtomic(file, "x", { owner }), /drop the owner option/);
  assertOnly(file, "new");
}, posixOnly);

both("a read-only file is refused unless force or mode is given", async ({ api, file }) => {
  put(file, "old", 0o444);
  for (const call of ["writeAtomic", "appendAtomic"]) {
    await assert.rejects(api[call](file, "x"), { code: "EACCES", message: /pass force: true/ });
  }
  await api.writeAtomic(file, "a", { force: true });
  await api.appendAtomic(file, "b", { force: true });
  assert.deepEqual([read(file), modeOf(file)], ["ab", 0o444]);
  await api.writeAtomic(file, "c", { mode: 0o666 });
  assert.equal(modeOf(file), 0o666);
  assertOnly(file, "c");
});

both("mtime is set from a date or a number", async ({ api, file }) => {
  await api.writeAtomic(file, "a", { mtime: new Date(1e12) });
  assert.equal(fs.statSync(file).mtimeMs, 1e12);
  await api.appendAtomic(file, "b", { mtime: 1.5e12 });
  assert.equal(fs.statSync(file).mtimeMs, 1.5e12);
});
