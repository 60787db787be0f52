// main_calls.ts DIR DEPTH: makes the main calls, async and Sync, and prints "ok" or "not ok" for
// each. It works DEPTH directories of 60 characters below DIR, and needs no permission beyond DIR.

import assert from "node:assert/strict";
import * as intact from "../../mod.ts";

const [dir, depth] = [Deno.args[0], Number(Deno.args[1])];
const read = (file) => Deno.readTextFileSync(file);
const list = (directory) => [...Deno.readDirSync(directory)].map(({ name }) => name).sort();

/** Each gets a fresh directory that holds `file`, whose content is "old". */
const CHECKS = {
  async "creates a file and its parents"({ api, at }) {
    await api.writeAtomic(at("a\\b\\new"), "new", { createParents: true, overwrite: false });
    assert.equal(read(at("a\\b\\new")), "new");
    await assert.rejects(api.writeAtomic(at("a\\b\\new"), "", { overwrite: false }), {
      code: "EEXIST",
    });
  },
  async "replaces a file"({ api, file }) {
    await api.writeAtomic(file, "new", { mtime: 1e12 });
    assert.deepEqual([read(file), Deno.statSync(file).mtime.getTime()], ["new", 1e12]);
  },
  async "makes a file read-only, or fails where Deno cannot"({ api, file }) {
    const sealing = api.writeAtomic(file, "sealed", { mode: 0o444 });
    if (Deno.version.deno.startsWith("2.3.") || depth > 0) {
      await assert.rejects(sealing, { code: "ENOTSUP", committed: false });
      return assert.equal(read(file), "old");
    }
    await sealing;
    await assert.rejects(api.writeAtomic(file, "refused"), { committed: false });
    await api.writeAtomic(file, "new", { force: true });
    assert.deepEqual([read(file), Deno.statSync(file).mode & 0o200], ["new", 0]);
  },
  async "appends"({ api, file }) {
    await api.appendAtomic(file, "er");
    assert.equal(await api.readText(file), "older");
  },
  async "writes in place"({ api, file }) {
    await api.writeAtomic(file, "new", { strategy: "in-place" });
    assert.equal(read(file), "new");
  },
  async "writes through a writer, under a lock"({ api, file, at }) {
    const lock = await api.lock(file);
    const writer = await api.openAtomic(file, { lock });
    await writer.write("new");
    await writer.commit();
    await lock.release();
    assert.deepEqual([read(file), list(at("."))], ["new", ["file"]]);
  },
  async "updates JSON, and recovers it from its backup"({ api, at }) {
    const options = { backup: true, checksum: true };
    for (const n of [1, 2]) await api.updateJson(at("a.json"), () => n, options);
    Deno.writeTextFileSync(at("a.json"), "\0\0");
    await api.recover(at("a.json"), { checksum: true });
    assert.equal(await api.readJson(at("a.json")), 1);
  },
  async "copies, moves and removes"({ api, file, at }) {
    await api.copyAtomic(file, at("copy"), { verify: true });
    await api.moveAtomic(at("copy"), at("moved"));
    await api.moveAtomic(at("moved"), at("last"), { overwrite: false });
    await api.removeAtomic(file);
    assert.deepEqual([read(at("last")), list(at("."))], ["old", ["last"]]);
  },
  async "commits a transaction"({ api, file, at }) {
    await api.transaction(at("journal"), (tx) => {
      const steps = [tx.append(file, "er"), tx.write(at("new"), "new")];
      if (steps[0] instanceof Promise) return Promise.all(steps);
    });
    assert.deepEqual([read(file), read(at("new"))], ["older", "new"]);
  },
  async "sweeps what a crash left"({ api, at }) {
    Deno.writeTextFileSync(at(".intact-tmp-0123456789abcdef"), "");
    await api.sweep(at("."), { olderThan: 0 });
    assert.deepEqual(list(at(".")), ["file"]);
  },
};

const SCOPED = {
  async "names the flag for a path outside"({ api }) {
    const message = /run with --allow-read for the whole directory of "[A-Z]:\\/;
    await assert.rejects(api.writeAtomic(`${dir}-outside\\file`, ""), { code: "EACCES", message });
  },
  async "does not take `file.` for `file`"({ api, file }) {
    const refusal = { code: "EACCES", message: /ends in a dot.*--allow-all/ };
    await assert.rejects(api.readText(`\\\\?\\${file}.`), refusal);
  },
};

/** To check a permission Deno asks for a file's final path, and Wine has none for a long one. */
const SCOPED_AND_LONG = {
  async "gets past the grant, and names the flag that opens the file"({ api, file, at }) {
    const refusal = { code: "EACCES", committed: false, message: /final path.*--allow-all/ };
    await assert.rejects(api.writeAtomic(file, "new"), refusal);
    await assert.rejects(api.readText(file), refusal);
    Deno.renameSync(at("."), `${dir}\\near-${made}`);
    assert.deepEqual(list(`${dir}\\near-${made}`), ["file"]);
    assert.equal(read(`${dir}\\near-${made}\\file`), "old");
  },
};

const scoped = Deno.permissions.querySync({ name: "write" }).state !== "granted";
const checks = !scoped ? CHECKS : depth > 0 ? SCOPED_AND_LONG : { ...CHECKS, ...SCOPED };

let made = 0;
for (const form of ["", "Sync"]) {
  const api = new Proxy({}, {
    get: (_, name) => async (...args) => await intact[name + form](...args),
  });
  for (const [name, check] of Object.entries(checks)) {
    const parent = [dir, ++made, ...Array(depth).fill("d".repeat(60))].join("\\");
    const at = (name) => name === "." ? `${parent}\\in` : `${parent}\\in\\${name}`;
    try {
      for (const each of [parent, `${dir}\\new`]) Deno.mkdirSync(each, { recursive: true });
      Deno.writeTextFileSync(`${dir}\\new\\file`, "old");
      Deno.renameSync(`${dir}\\new`, at("."));
      await check({ api, at, file: at("file") });
      console.log(`ok ${name} ${form}`);
    } catch (error) {
      console.log(`not ok ${name} ${form}: ${error.code ?? error.name} ${error.message}`);
    }
  }
}
