// What only Windows does. tests/windows/run.ts runs these under Wine.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { runtimes, start } from "../support/children.ts";
import {
  assertOnly,
  both,
  delay,
  errno,
  hooked,
  inDirectory,
  list,
  modeOf,
  put,
  range,
  read,
  windows,
} from "../support/harness.ts";

const windowsOnly = { skip: !windows };
const calls = ["writeAtomic", "appendAtomic"];
const extended = (file) => `\\\\?\\${file}`;
/** A drive, such as `C:`, in whose root the tests may write. */
const drive = process.env.INTACT_DRIVE;

/** A file system that notes each call's name and paths. Unless `real`, it finds nothing anywhere. */
function recording(real = true) {
  const seen = [];
  const fileSystem = hooked({
    any(call, args, { name }) {
      const paths = args.slice(0, /^open$|Attribute$/.test(name) ? 1 : 2).filter((arg) =>
        typeof arg === "string"
      );
      seen.push({ name, paths });
      if (real) return call(...args);
      if (!name.endsWith("stat")) throw errno("ENOENT");
    },
  });
  return { seen, fileSystem };
}

/** Opens `file` as another program would. Windows then refuses to rename over it. */
async function whileOpen(file, body) {
  let fd = fs.openSync(file, "r");
  const close = () => fd = fd === undefined ? fd : fs.closeSync(fd);
  try {
    await body(close);
  } finally {
    close();
  }
}

/** A file system that calls `refused` each time that Windows refuses a rename onto `file`. */
function onRefusal(file, refused) {
  return hooked({
    rename(real, args) {
      const note = (error) => {
        if (args[1] === extended(file)) refused();
        throw error;
      };
      try {
        return real(...args)?.catch(note);
      } catch (error) {
        note(error);
      }
    },
  });
}

both("a path past 260 characters works, with a name of 255 too", async ({ api, at }) => {
  const deep = at(...range(6).map((i) => `${i}`.repeat(60)));
  for (const name of ["file.txt", "n".repeat(255)]) {
    const file = path.join(deep, name);
    await api.writeAtomic(file, "a", { createParents: true, overwrite: false });
    await api.appendAtomic(file, "b");
    assertOnly(extended(file), "ab");
    const lock = await api.lock(file);
    const writer = await api.openAtomic(file, { lock });
    await writer.write("c");
    await writer.commit();
    await lock.release();
    assertOnly(extended(file), "c");
    fs.unlinkSync(extended(file));
  }
}, windowsOnly);

both("a path just under 260 characters works, though its staging is over", async ({ api, at }) => {
  const file = at("d".repeat(259 - at("d", "f").length + 1), "f");
  assert.equal(file.length, 259);
  let staged;
  const validate = (each) => read(staged = each) === "ab";
  await api.writeAtomic(file, "a", { createParents: true });
  await api.appendAtomic(file, "b", { validate });
  assert.ok(staged.length > 260 && staged.startsWith("\\\\?\\"), staged);
  assertOnly(extended(file), "ab");
}, windowsOnly);

both("every path that reaches the system is extended", async ({ api, at, dir }) => {
  const { seen, fileSystem } = recording();
  const watched = api.on(fileSystem);
  const file = at("sub", "file");
  const spellings = [file, file.replaceAll("\\", "/"), pathToFileURL(file), "sub\\.\\file"];
  const home = process.cwd();
  process.chdir(dir);
  try {
    await watched.writeAtomic(file, "", { createParents: true, overwrite: false });
    // Under Wine every file has a DACL of its own, and the kernel copies no such file.
    for (const each of spellings) {
      await watched.appendAtomic(each, "a", { attributes: "drop", stagingDir: "." });
    }
    await (await watched.openAtomic(file, { lock: true })).abort();
  } finally {
    process.chdir(home);
  }
  assertOnly(file, "aaaa");
  const names = seen.map((call) => call.name);
  for (const name of ["open", "mkdir", "link", "copy", "rename", "unlink", "rmdir"]) {
    assert.ok(names.includes(name), name);
  }
  const paths = seen.flatMap((call) => call.paths);
  assert.deepEqual(paths.filter((each) => !/^\\\\\?\\[A-Z]:\\[^/]*$/i.test(each)), []);
}, windowsOnly);

both("a UNC path is extended, and never climbs above its share", async ({ api }) => {
  const { seen, fileSystem } = recording(false);
  const given = "//server.invalid/share/../sub/file";
  await assert.rejects(api.on(fileSystem).writeAtomic(given, "a"), { code: "ENOENT", path: given });
  const share = "\\\\?\\UNC\\server.invalid\\share\\";
  assert.deepEqual(new Set(seen.flatMap((call) => call.paths)), new Set([`${share}sub`, share]));
}, windowsOnly);

both("a target that is held open is replaced once it is closed", async ({ api, file }) => {
  for (const [call, expected] of [["writeAtomic", "new"], ["appendAtomic", "oldnew"]]) {
    await whileOpen(put(file, "old"), async (close) => {
      const between = [];
      const patient = onRefusal(file, () => between.push(read(file)) === 3 && close());
      await api.on(patient)[call](file, "new", { retryTimeout: 60_000 });
      assert.deepEqual(between.slice(0, 3), ["old", "old", "old"]);
    });
    assertOnly(file, expected);
  }
}, windowsOnly);

both("a target that stays open fails at retryTimeout, and is never deleted", async (t) => {
  const { seen, fileSystem } = recording();
  await whileOpen(put(t.file, "old"), async () => {
    for (const call of calls) {
      for (const retryTimeout of [0, 100]) {
        await assert.rejects(t.api.on(fileSystem)[call](t.file, "new", { retryTimeout }), {
          code: "EPERM",
          path: t.file,
          committed: false,
          message: new RegExp(`for ${retryTimeout} ms; close the program that has it open`),
        });
        assertOnly(t.file, "old");
      }
    }
  });
  const removals = seen.filter(({ name }) => name === "unlink" || name === "rename");
  assert.deepEqual(removals.filter(({ paths }) => paths[0] === extended(t.file)), []);
}, windowsOnly);

both("an abort ends the wait for a target that is held open", async ({ api, file }) => {
  const controller = new AbortController();
  const aborting = api.on(onRefusal(file, () => controller.abort("enough")));
  await whileOpen(put(file, "old"), async () => {
    const options = { signal: controller.signal, retryTimeout: 60_000 };
    await assert.rejects(aborting.writeAtomic(file, "new", options), (e) => e === "enough");
  });
  assertOnly(file, "old");
}, windowsOnly);

both("names that differ only in case share one lock", async ({ api, at, dir }) => {
  const elsewhere = api.on(hooked({}));
  for (const name of ["file.txt", "äpfel", "n".repeat(200)]) {
    const lock = await api.lock(at(name));
    const upper = at(name).toUpperCase();
    await assert.rejects(elsewhere.lock(upper, { timeout: 0 }), { code: "ELOCKED" });
    await api.writeAtomic(upper, "a", { lock });
    await lock.release();
    assert.equal(read(at(name)), "a");
  }
  assert.equal(list(dir).length, 3);
}, windowsOnly);

inDirectory("names that differ only in case share one queue", async ({ api, at, dir }) => {
  async function* slowly() {
    await delay(100);
    yield "first";
  }
  // Plain writes take no lock, so only the queue can keep these in order.
  await Promise.all([api.writeAtomic(at("äpfel"), slowly()), api.writeAtomic(at("ÄPFEL"), "last")]);
  assert.deepEqual(list(dir).map((name) => read(at(name))), ["last"]);
}, windowsOnly);

both("devices and alternate streams are refused before any system call", async ({ api, at }) => {
  const { seen, fileSystem } = recording(false);
  const refused = {
    "a device": ["NUL", "con", "COM1", "LPT1:", at("nul"), at("NUL. "), "\\\\.\\Q:"],
    "an alternate data stream": [at("file.txt:tag"), at("file.txt::$DATA")],
  };
  for (const [what, targets] of Object.entries(refused)) {
    for (const target of targets) {
      const refusal = { code: "EINVAL", path: target, message: new RegExp(`it is ${what}`) };
      for (const call of calls) await assert.rejects(api.on(fileSystem)[call](target, ""), refusal);
      await assert.rejects(api.on(fileSystem).openAtomic(target), refusal);
      await assert.rejects(api.on(fileSystem).lock(target), refusal);
    }
  }
  assert.deepEqual(seen, []);
}, windowsOnly);

both("force leaves a target read-only, whether the write fails or not", async ({ api, file }) => {
  put(file, "old", 0o444);
  for (const call of calls) {
    await whileOpen(file, () => {
      const writing = api[call](file, "x", { force: true, retryTimeout: 0 });
      return assert.rejects(writing, { code: "EPERM", committed: false });
    });
    assertOnly(file, "old");
    assert.equal(modeOf(file), 0o444);
  }
  await api.writeAtomic(file, "new", { force: true });
  assertOnly(file, "new");
  assert.equal(modeOf(file), 0o444);
}, windowsOnly);

both("a file in a drive's root is written, and the root itself refused", async ({ api }) => {
  const name = `intact-test-${randomUUID()}`;
  const file = `${drive}\\${name}`;
  try {
    await api.writeAtomic(file, "a", { createParents: true });
    await api.appendAtomic(`${drive}\\..\\${name}`, "b");
    assert.equal(read(file), "ab");
    assert.deepEqual(list(`${drive}\\`).filter((each) => each.includes(name)), [name]);
    await assert.rejects(api.writeAtomic(`${drive}\\`, "a"), { code: "EISDIR" });
  } finally {
    fs.rmSync(file, { force: true });
  }
}, { skip: !windows || !drive });

both("final dots and spaces are dropped, unless the path is extended", async ({ api, at, dir }) => {
  fs.mkdirSync(at("sub"));
  for (const name of ["sub\\report.", "sub\\report . .", "sub.\\report"]) {
    await api.appendAtomic(`${dir}\\${name}`, "a");
  }
  assertOnly(at("sub", "report"), "aaa");
  const dotted = extended(at("sub", "report."));
  await api.writeAtomic(dotted, "b");
  await api.appendAtomic(dotted, "c");
  assert.deepEqual(list(at("sub")), ["report", "report."]);
  assert.deepEqual([read(at("sub", "report")), read(dotted)], ["aaa", "bc"]);
  fs.unlinkSync(dotted);
}, windowsOnly);

inDirectory("a holder of any runtime is waited for until it dies", async ({ api, file }) => {
  for (const runtime of runtimes) {
    const holder = start(runtime, "hold.ts", [file, "stay", 3600_000]);
    try {
      await holder.said("held");
      await assert.rejects(api.lock(file, { timeout: 0 }), { code: "ELOCKED" });
    } finally {
      await holder.kill();
    }
    await api.writeAtomic(file, runtime, { lock: true });
    assertOnly(file, runtime);
  }
}, windowsOnly);
