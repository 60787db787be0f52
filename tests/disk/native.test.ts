// The native layer's loaders, and Linux's table.

import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { currentFileSystem } from "../../runtime/current.ts";
import { bunFfi, denoFfi, koffiFfi } from "../../runtime/native/ffi.ts";
import { lazyTable } from "../../runtime/native/layer.ts";
import { binaries, commandFor, launch, onOneRuntime, thisRuntime } from "../support/children.ts";
import { inDirectory, linux, list, put, read } from "../support/harness.ts";

const bare = process.env.NODE_OPTIONS?.includes("--no-addons") ?? false;
const withLayer = { skip: !linux || bare };
const load = { deno: denoFfi, bun: bunFfi, node: koffiFfi }[thisRuntime];

/** The table of a libc that lacks these functions. */
function tableWithout(...missing) {
  const ffi = load();
  const bind = (library, name, ...rest) =>
    ffi.bind(library, missing.includes(name) ? `no_${name}` : name, ...rest);
  return lazyTable("linux", process.arch, () => ({ ...ffi, bind }))();
}

test("the layer is there exactly where the runtime allows it", { skip: !linux }, () => {
  const { offers } = currentFileSystem();
  assert.deepEqual([offers("attributes"), offers("exchange")], [!bare, !bare]);
});

test("a loader that fails is tried once, and leaves an empty table", () => {
  let tries = 0;
  const table = lazyTable("linux", "x64", () => assert.fail(`try ${++tries}`));
  assert.equal(tries, 0);
  assert.deepEqual([table(), table(), tries], [{}, {}, 1]);
});

inDirectory("a libc without renameat2 exchanges by the call's number", ({ at }) => {
  const { exchange } = tableWithout("renameat2");
  exchange(put(at("a"), "a"), put(at("b"), "b"));
  assert.deepEqual([read(at("a")), read(at("b"))], ["b", "a"]);
  assert.throws(() => exchange(at("a"), at("none")), { code: "ENOENT" });
}, withLayer);

inDirectory("a name is said to be lacking only where lstat says ENOENT", ({ at }) => {
  const { lacks } = tableWithout();
  fs.symlinkSync("none", at("dangling"));
  fs.symlinkSync("loop", at("loop"));
  put(at("é", "file"), "");
  const present = ["dangling", "é", "é/file"];
  const faulty = ["é/file/x", "loop/x", "x".repeat(300), "é/".repeat(3000)];
  const names = ["é/file/longer/than/the/next", ...present, ...faulty, "none", "dangling/x"];
  assert.deepEqual(names.filter((name) => lacks(at(name))), ["none", "dangling/x"]);
}, withLayer);

inDirectory("a file that was missing, and a record's name, are seen once they exist", ({ at }) => {
  const { calls, offers } = currentFileSystem();
  offers("attributes");
  for (const path of [at("file"), at(".file.intact-pending")]) {
    assert.deepEqual([calls.lstat(path), calls.lstat(path)], [undefined, undefined]);
    assert.equal(calls.lstat(put(path, "abc")).size, 3);
  }
});

test("a missing function costs only what needs it", withLayer, () => {
  const kinds = ({ attributes, exchange }) => [typeof attributes, typeof exchange];
  assert.deepEqual(kinds(tableWithout("renameat2", "syscall")), ["object", "undefined"]);
  assert.deepEqual(kinds(tableWithout("fsetxattr")), ["undefined", "function"]);
});

inDirectory("attributes keep names and values that are empty or not UTF-8", ({ file }) => {
  const { attributes } = tableWithout();
  const named = { path: put(file, "") };
  attributes.set(named, "user.caf\xe9", Uint8Array.of(0, 255));
  attributes.set(named, "user.empty", new Uint8Array(0));
  const own = attributes.list(named).filter((name) => name.startsWith("user.")).sort();
  assert.deepEqual(own.map((name) => [name, [...attributes.get(named, name)]]), [["user.caf\xe9", [
    0,
    255,
  ]], ["user.empty", []]]);
  attributes.remove(named, "user.empty");
  assert.equal(attributes.get(named, "user.empty"), undefined);
}, withLayer);

for (const ffi of [[], ["--allow-ffi=libc.so.6"], ["--deny-ffi"]]) {
  inDirectory(
    `Deno with ${ffi[0] ?? "no FFI permission"} writes in silence, and "require" says why not`,
    async ({ dir, file }) => {
      const call = async (options) => {
        const args = JSON.stringify([file, "new", options]);
        const [deno, run, ...rest] = commandFor(
          "deno",
          "call.ts",
          ["async", "writeAtomic", args],
          dir,
        );
        const child = launch([deno, run, ...ffi, ...rest]);
        return { ...JSON.parse(await child.output()), stderr: child.stderr };
      };
      put(file, "old");
      const { code, message } = await call({ attributes: "require" });
      assert.deepEqual([code, read(file), list(dir)], ["ENOTSUP", "old", ["file.txt"]]);
      assert.match(message, /--allow-ffi/);
      assert.deepEqual([await call({}), read(file)], [{ code: "ok", stderr: "" }, "new"]);
    },
    { skip: !linux || onOneRuntime.skip },
  );
}

inDirectory("a user's Deno.test finds no leak after the layer has loaded", async ({ at }) => {
  const library = JSON.stringify(new URL("../../mod.ts", import.meta.url));
  fs.writeFileSync(
    at("user_test.ts"),
    `import { writeAtomic } from ${library};
    Deno.test("writes", { sanitizeResources: true }, () =>
      writeAtomic(${JSON.stringify(put(at("file"), "old"))}, "new", { attributes: "require" }));`,
  );
  await launch([binaries.deno, "test", "-A", "--no-check", "--no-config", at("user_test.ts")])
    .output();
  assert.equal(read(at("file")), "new");
}, { skip: !linux || onOneRuntime.skip });
