// Windows's table. Wine keeps a DACL only as a Unix mode and knows no inheritance, so the flags and
// entries are tested against stand-ins for the calls.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { currentFileSystem } from "../../runtime/current.ts";
import { bunFfi, denoFfi, koffiFfi } from "../../runtime/native/ffi.ts";
import { madePrivate } from "../../runtime/native/layer.ts";
import { tableOver } from "../../runtime/native/windows.ts";
import { kernelPath, RIGHTS, windowsCalls } from "../../runtime/native/windows_calls.ts";
import { daclIn } from "../../runtime/native/windows_descriptor.ts";
import {
  apiOf,
  both,
  errno,
  hooked,
  inDirectory,
  list,
  put,
  read,
  windows,
} from "../support/harness.ts";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const fromHex = (text) => Uint8Array.from(Buffer.from(text, "hex"));
const short = (number) => hex([number & 255, number >> 8]);
const EVERYONE = "010100000000000100000000";
const SYSTEM = "010100000000000512000000";
const ADMINISTRATORS = "01020000000000052000000020020000";
const USER = "010500000000000515000000010000000200000003000000e9030000";
const [AUTOMATIC, PROTECTED, INHERITED] = [0x500, 0x1000, 0x10];

const allow = (sid, flags = 0) => `00${hex([flags])}${short(8 + sid.length / 2)}ff011f00${sid}`;
const acl = (entries, slack = "") =>
  `0200${short(8 + (entries.join("") + slack).length / 2)}${short(entries.length)}0000` +
  entries.join("") + slack;
const descriptor = (control, entries, slack = "") =>
  `0100${short(0x8004 | control)}${"00".repeat(12)}14000000${acl(entries, slack)}`;

/** A table over one file, and the calls that changed it. */
function over(held, { attributes = 0x20, ...calls } = {}) {
  const seen = [];
  const table = tableOver({
    withOpen: (_path, _rights, use) => use(4),
    withNewDirectory: (_, bytes, use) => (seen.push(["mkdir", hex(bytes)]), use(4)),
    deleteOnClose: () => seen.push(["delete"]),
    attributesOf: () => attributes,
    setAttributes: (_, value) => seen.push(["attributes", value]),
    descriptorOf: () => fromHex(held),
    setDescriptor: (_, bytes) => seen.push(["exact", hex(bytes)]),
    setInheriting(_, bytes, isProtected) {
      seen.push(["inheriting", hex(bytes), isProtected]);
      held = calls.inherits ?? held;
    },
    user: () => fromHex(USER),
    ...calls,
  });
  return { seen, table, ...table.attributes };
}

const named = { path: "\\\\?\\C:\\file" };
const ORDINARY = descriptor(0x400, [allow(USER, INHERITED), allow(SYSTEM, INHERITED)]);

test("Windows: a DACL is listed only where it is more than what was inherited", () => {
  const listed = (held) => over(held).list(named);
  assert.deepEqual(listed(ORDINARY), []);
  assert.deepEqual(listed(`01000480${"00".repeat(16)}`), [], "a null DACL");
  assert.deepEqual(listed(descriptor(0, [allow(USER, INHERITED), allow(SYSTEM)])), ["system.acl"]);
  assert.deepEqual(listed(descriptor(PROTECTED, [allow(USER, INHERITED)])), ["system.acl"]);
  assert.deepEqual(listed(descriptor(0, [])), ["system.acl"]);
});

test("Windows: a file system without DACLs still has hidden files", () => {
  const failing = (code) =>
    over("", { attributes: 2, descriptorOf: () => assert.fail(errno(code)) });
  assert.deepEqual(failing("ENOTSUP").list(named), ["user.hidden"]);
  assert.throws(() => failing("EIO").list(named), { code: "EIO" });
});

test("Windows: a file gets the DACL as it was, and a directory hands it down", () => {
  const entries = [allow(EVERYONE), allow(USER, INHERITED)];
  const value = over(descriptor(PROTECTED | 0x400, entries, "ffffffff")).get(named, "system.acl");
  const [file, directory] = [over(ORDINARY), over(ORDINARY, { attributes: 0x10 })];
  for (const each of [file, directory]) each.set(named, "system.acl", value);
  assert.deepEqual(file.seen, [["exact", descriptor(PROTECTED | AUTOMATIC, entries)]]);
  assert.deepEqual(directory.seen, [["inheriting", acl(entries), true]]);
});

test("Windows: removing a DACL goes back to inheriting, and never leaves an empty one", () => {
  const own = descriptor(PROTECTED, [allow(USER)]);
  function removed(inherits) {
    const { remove, seen } = over(own, { inherits });
    remove(named, "system.acl");
    return seen;
  }
  assert.deepEqual(removed(ORDINARY), [["inheriting", acl([]), false]]);
  assert.deepEqual(removed(descriptor(0, [])).at(-1), ["exact", own]);
});

test("Windows: hiding leaves the other attributes, and other names are refused", () => {
  const { set, seen } = over(ORDINARY, { attributes: 0x21 });
  set(named, "user.hidden", Uint8Array.of(1));
  assert.throws(() => set(named, "user.other", Uint8Array.of(1)), { code: "ENOTSUP" });
  assert.deepEqual(seen, [["attributes", 0x23]]);
});

test("Windows: only the mode 700 makes a private directory, which hands its privacy down", () => {
  const { table, seen } = over("");
  assert.equal(madePrivate(() => table, named.path, 0o755), false);
  assert.equal(madePrivate(() => ({}), named.path, 0o700), false);
  assert.equal(madePrivate(() => table, named.path, 0o700), true);
  const entries = [USER, SYSTEM, ADMINISTRATORS].map((sid) => allow(sid, 3));
  assert.deepEqual(seen, [["mkdir", descriptor(PROTECTED | AUTOMATIC, entries)]]);
});

test("Windows: a private directory that shuts us out is left to the runtime to make", () => {
  const { table, seen } = over("", { withOpen: () => assert.fail(errno("EPERM")) });
  assert.equal(madePrivate(() => table, named.path, 0o700), false);
  assert.deepEqual(seen.map(([call]) => call), ["mkdir", "delete"]);
});

test("Windows: each spelling of a path becomes the kernel's", () => {
  assert.deepEqual(
    ["\\\\?\\C:\\a.", "C:\\a", "\\\\?\\C:\\", "\\\\?\\UNC\\h\\s\\a", "\\\\h\\s\\a"].map(kernelPath),
    ["C:\\a.", "C:\\a", "C:\\", "UNC\\h\\s\\a", "UNC\\h\\s\\a"].map((path) => `\\??\\${path}`),
  );
});

const windowsOnly = { skip: !windows };
const { calls } = currentFileSystem();
const extended = (path) => `\\\\?\\${path}`;
const loader = "Deno" in globalThis ? denoFfi : process.versions.bun ? bunFfi : koffiFfi;
const isHidden = (path) => calls.listAttributes(extended(path)).includes("user.hidden");
const hide = (path) => calls.setAttribute(extended(path), "user.hidden", Uint8Array.of(1));
const give = (path, ...sids) =>
  calls.setAttribute(
    extended(path),
    "system.acl",
    fromHex(descriptor(PROTECTED, sids.map((sid) => allow(sid)))),
  );
const daclOf = (path) => hex(calls.getAttribute(extended(path), "system.acl") ?? []);
const us = () => hex(windowsCalls(loader()).user());

test("Windows: the layer loads", windowsOnly, () => {
  assert.equal(currentFileSystem().offers("attributes"), true);
});

inDirectory("Windows: the calls name their errors, and reach a long path", ({ at, file }) => {
  assert.throws(() => calls.listAttributes(extended(at("gone"))), { code: "ENOENT" });
  assert.throws(() => calls.mkdir(extended(at("gone", "a")), 0o700), { code: "ENOENT" });
  assert.throws(() => calls.mkdir(extended(put(file, "")), 0o700), { code: "EEXIST" });
  let deep = at();
  for (let i = 0; i < 3; i++) calls.mkdir(extended(deep += `\\${"é".repeat(100)}`), 0o700);
  hide(deep);
  assert.ok(isHidden(deep));
  calls.removeAttribute(extended(deep), "user.hidden");
  assert.ok(!isHidden(deep));
  for (let i = 0; i < 3; i++, deep = deep.slice(0, -101)) calls.rmdir(extended(deep));
}, windowsOnly);

inDirectory("Windows: a new directory can be taken back through its handle", ({ at, dir }) => {
  const system = windowsCalls(loader());
  const own = fromHex(descriptor(PROTECTED, [allow(us())]));
  system.withNewDirectory(at("new"), own, system.deleteOnClose);
  assert.deepEqual(list(dir), []);
}, windowsOnly);

inDirectory("Windows: an open file that has lost its name is not changed", ({ at, file }) => {
  const handle = calls.open(extended(file), "create", 0o666);
  try {
    fs.renameSync(file, at("moved"));
    put(file, "");
    assert.throws(() => calls.setAttribute(handle, "user.hidden", Uint8Array.of(1)), {
      code: "ESTALE",
    });
  } finally {
    calls.close(handle);
  }
}, windowsOnly);

const REPLACE = {
  "a write": (api, file) => api.writeAtomic(file, "old+"),
  "a locked write": (api, file) => api.writeAtomic(file, "old+", { lock: true }),
  "a write in place": (api, file) => api.writeAtomic(file, "old+", { strategy: "in-place" }),
  "an append": (api, file) => api.appendAtomic(file, "+"),
};

for (const [name, replace] of Object.entries(REPLACE)) {
  both(`Windows: ${name} keeps the DACL and the hidden attribute`, async ({ api, at, file }) => {
    const plain = daclOf(put(at("plain"), "old"));
    give(put(file, "old"), us(), SYSTEM);
    hide(file);
    const before = daclOf(file);
    assert.notEqual(before, plain);
    for (const each of [file, at("plain")]) await replace(api, each);
    assert.deepEqual([read(file), daclOf(file), isHidden(file)], ["old+", before, true]);
    assert.deepEqual([daclOf(at("plain")), isHidden(at("plain"))], [plain, false]);
  }, windowsOnly);
}

inDirectory("Windows: nothing is staged in a private directory", async ({ at, file }) => {
  const modes = [];
  const mkdir = (real, [path, mode]) => (modes.push(mode), real(path, mode));
  // The first lock on a disk also probes it, in directories that stay empty.
  await apiOf(true).writeAtomic(file, "old", { lock: true });
  await apiOf(true, hooked({ mkdir })).copyAtomic(file, at("copy"), { lock: true });
  assert.deepEqual([...new Set(modes)], [0o777]);
}, windowsOnly);

both("Windows: a temporary directory lets nobody else in", async ({ api, at, dir }) => {
  const system = windowsCalls(loader());
  const others = (path) =>
    daclIn(system.withOpen(path, RIGHTS.readDacl, system.descriptorOf)).entries
      .map((entry) => hex(entry.slice(8)))
      .filter((sid) => ![us(), SYSTEM, ADMINISTRATORS].includes(sid));
  const shared = descriptor(PROTECTED, [allow(us(), 3), allow(EVERYONE, 3)]);
  calls.setAttribute(extended(dir), "system.acl", fromHex(shared));
  fs.mkdirSync(at("plain"));
  assert.deepEqual(others(at("plain")), [EVERYONE]);
  const temp = await api.tempDir({ dir });
  assert.deepEqual(others(temp.path), []);
  await api.writeAtomic(`${temp.path}\\file`, "new");
  temp[Symbol.dispose]();
  assert.deepEqual(list(dir), ["plain"]);
}, windowsOnly);
