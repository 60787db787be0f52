// The table of macOS, against a stand-in for libSystem that has Apple's signatures and numbers.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import { lazyTable } from "../../runtime/native/layer.ts";

const [EPERM, ENOENT, EINTR, EIO, EACCES, EINVAL, ENOTTY, ENOSPC] = [1, 2, 4, 5, 13, 22, 25, 28];
const [ERANGE, ENOTSUP, ENOATTR, EOPNOTSUPP] = [34, 45, 93, 102];
const bytes = (text) => new TextEncoder().encode(text);
const text = (string) => (assert.equal(string.at(-1), 0), `${Buffer.from(string)}`.slice(0, -1));

const EVERYONE = "abcdefabcdefabcdefabcdef0000000c";
const SOMEONE = "11".repeat(16);
const word = (number) => number.toString(16).padStart(8, "0");
const entry = (who, flags, rights) => who + word(flags) + word(rights);
const aclOf = (...entries) =>
  Uint8Array.from(Buffer.from(
    `012cc16d${"00".repeat(32)}${word(entries.length)}${word(0)}${entries.join("")}`,
    "hex",
  ));
const ACL = aclOf(entry(SOMEONE, 1, 2));

/** One file, which is "/é" and the descriptor 7. `errors` has what each function fails with next. */
function system({ xattrs = {}, acl, errors = {}, missing = [], base = 0x6000_0000_0000 } = {}) {
  const state = { xattrs: new Map(Object.entries(xattrs)), acl, heap: new Map(), seen: [] };
  let errno = 0;
  const fail = (number, result = -1) => (errno = number, result);
  const allocate = (value) => (state.heap.set(base += 16, value), base);
  function give(value, into, size) {
    if (into && size < value.length) return fail(ERANGE);
    into?.set(value);
    return value.length;
  }
  const onFile = {
    listxattr: [
      "long",
      ["bytes", "long"],
      (into, size) =>
        give(bytes([...state.xattrs.keys()].map((name) => `${name}\0`).join("")), into, size),
    ],
    getxattr: ["long", ["bytes", "bytes", "long", "int"], (name, into, size, position) => {
      const value = state.xattrs.get(text(name));
      return position !== 0 ? fail(EINVAL) : value ? give(value, into, size) : fail(ENOATTR);
    }],
    setxattr: [
      "int",
      ["bytes", "bytes", "long", "int"],
      (name, value, size, position) =>
        position !== 0 ? fail(EINVAL) : (state.xattrs.set(text(name), value.slice(0, size)), 0),
    ],
    removexattr: ["int", ["bytes"], (name) => state.xattrs.delete(text(name)) ? 0 : fail(ENOATTR)],
  };
  const getAcl = (isOurs, type) =>
    type !== 0x100 ? fail(EINVAL, 0) : isOurs && state.acl ? allocate(state.acl) : fail(ENOENT, 0);
  const setAcl = (isOurs, type, at) =>
    isOurs && type === 0x100 && state.heap.has(at)
      ? (state.acl = state.heap.get(at), 0)
      : fail(EINVAL);
  const ours = (path) => text(path) === "/é";
  const functions = {
    acl_get_link_np: ["long", ["bytes", "int"], (path, type) => getAcl(ours(path), type)],
    acl_get_fd_np: ["long", ["int", "int"], (fd, type) => getAcl(fd === 7, type)],
    acl_set_link_np: [
      "int",
      ["bytes", "int", "long"],
      (to, type, at) => setAcl(ours(to), type, at),
    ],
    acl_set_fd_np: ["int", ["int", "long", "int"], (fd, at, type) => setAcl(fd === 7, type, at)],
    acl_size: ["long", ["long"], (at) => state.heap.get(at).length],
    acl_copy_ext: [
      "long",
      ["bytes", "long", "long"],
      (to, at, n) => give(state.heap.get(at), to, n),
    ],
    acl_copy_int: ["long", ["bytes"], allocate],
    acl_init: ["long", ["int"], () => allocate(aclOf())],
    acl_free: ["int", ["long"], (at) => (assert.ok(state.heap.delete(at)), 0)],
    renamex_np: [
      "int",
      ["bytes", "bytes", "int"],
      (one, other, flags) => (state.seen.push([text(one), text(other), flags]), 0),
    ],
    fcntl: ["int", ["int", "int"], (...args) => (state.seen.push(args), 0)],
  };
  for (const [name, [result, takes, call]] of Object.entries(onFile)) {
    const byPath = (path, ...args) =>
      !ours(path) ? fail(ENOENT) : args.pop() === 1 ? call(...args) : assert.fail("follows links");
    const byFd = (fd, ...args) => fd === 7 && args.pop() === 0 ? call(...args) : fail(EINVAL);
    functions[name] = [result, ["bytes", ...takes, "int"], byPath];
    functions[`f${name}`] = [result, ["int", ...takes, "int"], byFd];
  }
  const ffi = {
    errno: (_, locator) => locator === "__error" ? () => errno : undefined,
    bind(_, name, parameters, result) {
      if (missing.includes(name)) return undefined;
      const [gives, takes, call] = functions[name];
      return (...args) => {
        assert.deepEqual([result, parameters, args.length], [gives, takes, takes.length], name);
        const error = errors[name]?.shift();
        return error ? fail(error, name.startsWith("acl_get") ? 0 : -1) : call(...args);
      };
    },
  };
  return { state, ...lazyTable("darwin", "arm64", () => ffi)() };
}

const named = { path: "/é" };

for (const [how, file] of [["path", named], ["descriptor", { path: "", fd: 7 }]]) {
  test(`macOS: attributes and the ACL are set, read and removed by ${how}`, () => {
    const { attributes, state } = system();
    assert.deepEqual(attributes.list(file), []);
    const wanted = { "system.acl": ACL, "com.apple.quarantine": bytes("0081"), empty: bytes("") };
    for (const [name, value] of Object.entries(wanted)) attributes.set(file, name, value);
    assert.deepEqual([state.acl, state.xattrs.size], [ACL, 2]);
    const read = attributes.list(file).map((name) => [name, attributes.get(file, name)]);
    assert.deepEqual(read, Object.entries(wanted));
    for (const name of Object.keys(wanted)) {
      attributes.remove(file, name);
      assert.equal(attributes.get(file, name), undefined);
    }
    assert.deepEqual([attributes.list(file), state.heap.size], [[], 0]);
  });
}

test("macOS: a resource fork is kept, unless it holds compressed content", () => {
  const listed = (...names) =>
    system({ xattrs: Object.fromEntries(names.map((name) => [name, bytes("x")])) })
      .attributes.list(named);
  assert.deepEqual(listed("com.apple.ResourceFork"), ["com.apple.ResourceFork"]);
  assert.deepEqual(listed("com.apple.ResourceFork", "com.apple.decmpfs", "a"), ["a"]);
});

test("macOS: an attribute that is called system.acl is not taken for the ACL", () => {
  assert.deepEqual(system({ xattrs: { "system.acl": bytes("x") } }).attributes.list(named), []);
});

test("macOS: a refusal of attributes does not hide the ACL, nor the other way round", () => {
  const listed = (errors) =>
    system({ acl: ACL, xattrs: { a: ACL }, errors }).attributes.list(named);
  for (const error of [EPERM, EACCES, ENOTSUP]) {
    assert.deepEqual(listed({ listxattr: [error] }), ["system.acl"]);
  }
  assert.deepEqual(listed({ acl_get_link_np: [EOPNOTSUPP] }), ["a"]);
  assert.throws(() => listed({ acl_get_link_np: [EACCES] }), { code: "EACCES" });
  assert.throws(() => listed({ listxattr: [EIO] }), { code: "EIO" });
  assert.throws(() => system().attributes.list({ path: "/gone" }), { code: "ENOENT" });
});

test("macOS: a refused ACL is reported and freed", () => {
  const { attributes, state } = system({ errors: { acl_set_link_np: [EPERM] } });
  assert.throws(() => attributes.set(named, "system.acl", ACL), { code: "EPERM" });
  assert.equal(state.heap.size, 0);
});

test("macOS: an ACL that lets nobody delete the staged file is refused", () => {
  const { attributes, state } = system();
  const set = (last) => attributes.set(named, "system.acl", aclOf(entry(SOMEONE, 1, 2), last));
  assert.throws(() => set(entry(EVERYONE, 2, 0x12)), { code: "ENOTSUP" });
  assert.equal(state.acl, undefined);
  set(entry(EVERYONE, 1, 0x10));
  set(entry(EVERYONE, 2, 0x2));
  set(entry(EVERYONE, 0x122, 0x10));
  set(entry(SOMEONE, 2, 0x10));
});

test("macOS: a pointer that a number cannot hold is never passed back", () => {
  const { attributes, state } = system({ base: 2 ** 56 });
  assert.throws(() => attributes.set(named, "system.acl", ACL), { code: "ENOTSUP" });
  assert.equal(state.acl, undefined);
});

test("macOS: an exchange is RENAME_SWAP", () => {
  const { exchange, state } = system({ errors: { renamex_np: [ENOTSUP] } });
  assert.throws(() => exchange("/a", "/b"), { code: "ENOTSUP" });
  exchange("/a", "/b");
  assert.deepEqual(state.seen, [["/a", "/b", 2]]);
});

test("macOS: a full flush is repeated if interrupted, may be refused, and reports a loss", () => {
  function flush(...fcntl) {
    const { flushDrive, state } = system({ errors: { fcntl } });
    flushDrive(7);
    return state.seen;
  }
  assert.deepEqual(flush(EINTR, EINTR), [[7, 51]]);
  for (const error of [ENOTSUP, EOPNOTSUPP, ENOTTY, EINVAL]) assert.deepEqual(flush(error), []);
  assert.throws(() => flush(EIO), { code: "EIO" });
  assert.throws(() => flush(ENOSPC), { code: "ENOSPC" });
});

test("macOS: a missing function costs only its own feature", () => {
  const has = (name) => {
    const { attributes, exchange, flushDrive } = system({ missing: [name] });
    return [attributes, exchange, flushDrive].map(Boolean);
  };
  assert.deepEqual(has("acl_size"), [false, true, true]);
  assert.deepEqual(has("renamex_np"), [true, false, true]);
});
