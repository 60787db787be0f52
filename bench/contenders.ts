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
  }
  : {
    open: (file, create) => fs.openSync(file, create ? "wx" : "r"),
    close: fs.closeSync,
    write: promisify(fs.write),
    sync: promisify(fs.fsync),
    rename: promisify(fs.rename),
  };

export async function syncParent(file) {
  const directory = bare.open(path.dirname(file));
  await bare.sync(directory);
  bare.close(directory);
}

async function floor(file, bytes) {
  const staged = temporary(file);
  const handle = bare.open(staged, true);
  await bare.write(handle, bytes);
  await bare.sync(handle);
  bare.close(handle);
  await bare.rename(staged, file);
  await syncParent(file);
}

const stenos = new Map();

export const writers = {
  "full": (file, bytes) => intact.writeAtomic(file, bytes),
  "atomic": (file, bytes) => intact.writeAtomic(file, bytes, { durability: "atomic" }),
  "none": (file, bytes) => intact.writeAtomic(file, bytes, { durability: "none" }),

  "write-file-atomic": (file, bytes) => writeFileAtomic(file, bytes),
  "atomically": (file, bytes) => atomically.writeFile(file, bytes),
  "steno": (file, bytes) =>
    (stenos.get(file) ?? stenos.set(file, new Writer(file)).get(file)).write(bytes),
  "floor": floor,
};
