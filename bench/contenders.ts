// Who is measured: this library, its peers, and the bare system calls that give the same guarantee.

import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { promisify } from "node:util";
import * as atomically from "atomically";
import { Writer } from "steno";
import * as intact from "../mod.ts";

const require = createRequire(import.meta.url);
export const writeFileAtomic = require("write-file-atomic");
export const properLockfile = require("proper-lockfile");

const deno = globalThis.Deno;
let count = 0;
const temporary = (file) => `${file}.${count++}.tmp`;

/** Each runtime's own cheapest calls. The quick ones are made in place, as the library does. */
export const bare = deno
  ? {
    open: (file, create) =>
      deno.openSync(file, create ? { write: true, createNew: true } : { read: true }),
    close: (file) => file.close(),
    write: (file, bytes) => file.write(bytes),
    sync: (file) => file.sync(),
    rename: deno.rename,
    writeSync: (file, bytes) => file.writeSync(bytes),
    syncSync: (file) => file.syncSync(),
    renameSync: deno.renameSync,
  }
  : {
    open: (file, create) => fs.openSync(file, create ? "wx" : "r"),
    close: fs.closeSync,
    write: promisify(fs.write),
    sync: promisify(fs.fsync),
    rename: promisify(fs.rename),
    writeSync: fs.writeSync,
    syncSync: fs.fsyncSync,
    renameSync: fs.renameSync,
  };

async function syncParent(file) {
  const directory = bare.open(path.dirname(file));
  await bare.sync(directory);
  bare.close(directory);
}

const floor = (full) => async (file, bytes) => {
  const staged = temporary(file);
  const handle = bare.open(staged, true);
  await bare.write(handle, bytes);
  await bare.sync(handle);
  bare.close(handle);
  await bare.rename(staged, file);
  if (full) await syncParent(file);
};

/** For the files of one directory: each step for all of them, then one directory sync. */
export async function floorTogether(files, bytes) {
  const staged = files.map(temporary);
  const handles = staged.map((file) => bare.open(file, true));
  await Promise.all(handles.map((handle) => bare.write(handle, bytes)));
  await Promise.all(handles.map((handle) => bare.sync(handle)));
  for (const handle of handles) bare.close(handle);
  await Promise.all(files.map((file, i) => bare.rename(staged[i], file)));
  await syncParent(files[0]);
}

function floorSync(file, bytes) {
  const staged = temporary(file);
  const handle = bare.open(staged, true);
  bare.writeSync(handle, bytes);
  bare.syncSync(handle);
  bare.close(handle);
  bare.renameSync(staged, file);
  const directory = bare.open(path.dirname(file));
  bare.syncSync(directory);
  bare.close(directory);
}

const stenos = new Map();

export const writers = {
  "full": (file, bytes) => intact.writeAtomic(file, bytes),
  "atomic": (file, bytes) => intact.writeAtomic(file, bytes, { durability: "atomic" }),
  "none": (file, bytes) => intact.writeAtomic(file, bytes, { durability: "none" }),
  "full Sync": (file, bytes) => intact.writeAtomicSync(file, bytes),
  "write-file-atomic": (file, bytes) => writeFileAtomic(file, bytes),
  "atomically": (file, bytes) => atomically.writeFile(file, bytes),
  "steno": (file, bytes) =>
    (stenos.get(file) ?? stenos.set(file, new Writer(file)).get(file)).write(bytes),
  "floor": floor(true),
  "atomic floor": floor(false),
  "floor Sync": floorSync,
};
