// What most tests need: both forms of the API, a fresh directory, and ways to look at it.

import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as intact from "../../mod.ts";
import { currentFileSystem, withFileSystem } from "../../runtime/current.ts";

export const windows = process.platform === "win32";
export const linux = process.platform === "linux";
export const root = process.getuid?.() === 0;
export const posixOnly = { skip: windows };

const TWINS = Object.keys(intact).filter((name) => `${name}Sync` in intact)
  .map((name) => [name, [intact[name], intact[`${name}Sync`]]]);

/** The library, async or Sync, on the given file system. Every call returns a promise. */
export function apiOf(sync, fileSystem = currentFileSystem()) {
  const api = { sync, on: (other) => apiOf(sync, other) };
  for (const [name, forms] of TWINS) {
    const call = forms[Number(sync)];
    api[name] = async (...args) => await withFileSystem(fileSystem, () => call(...args));
  }
  return api;
}

export function scratchDirectory() {
  return fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), "intact-test-")));
}

/** On Windows a child that has ended keeps its working directory for a moment. Deno has no retries. */
async function removeWhenFree(dir) {
  for (let tries = 1;; tries++) {
    try {
      return fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
    } catch (error) {
      if (!windows || tries === 50) throw error;
      await delay(100);
    }
  }
}

/** A test that gets `{ dir, file, at }`: a fresh directory, a path in it, and a way to make more. */
export function inDirectory(name, body, options = {}) {
  test(name, options, async () => {
    const dir = scratchDirectory();
    const at = (...names) => path.join(dir, ...names);
    try {
      await body({ dir, file: at("file.txt"), at, api: apiOf(false) });
    } finally {
      await removeWhenFree(dir);
    }
  });
}

/** The same test twice, with `api` async and Sync. */
export function both(name, body, options = {}) {
  for (const sync of [false, true]) {
    const title = sync ? `${name} (Sync)` : name;
    inDirectory(title, (context) => body({ ...context, api: apiOf(sync) }), options);
  }
}

export const read = (file) => fs.readFileSync(file, "utf8");
export const list = (dir) => fs.readdirSync(dir).sort();
export const modeOf = (file) => fs.statSync(file).mode & 0o7777;
export const delay = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Writes a file with plain calls, for a test to start from. */
export function put(file, content, mode?) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
  if (mode !== undefined) fs.chmodSync(file, mode);
  return file;
}

export function assertOnly(file, content) {
  assert.equal(read(file), content);
  assert.deepEqual(list(path.dirname(file)), [path.basename(file)]);
}

export async function until(condition, what = "the condition") {
  for (let i = 0; i < 6000; i++) {
    if (await condition()) return;
    await delay(10);
  }
  assert.fail(`${what} never came true`);
}

export function errno(code) {
  // Without a stack, which would take much of the simulated disk's time.
  return Object.assign(Object.create(Error.prototype), { message: `injected ${code}`, code });
}

/**
 * A file system whose calls go through `hooks`. A hook gets the real call and the arguments, and
 * `pathOf` tells which path a handle was opened on.
 */
export function hooked(hooks, base = currentFileSystem()) {
  const opened = new Map();
  const pathOf = (handle) => opened.get(handle);
  const wrap = (calls) =>
    Object.fromEntries(
      Object.entries(calls).map(([name, real]) => [name, (...args) => {
        const hook = hooks[name] ?? hooks.any;
        const result = hook ? hook(real, args, { name, pathOf }) : real(...args);
        if (name !== "open") return result;
        const note = (handle) => (opened.set(handle, args[0]), handle);
        return result instanceof Promise ? result.then(note) : note(result);
      }]),
    );
  // So that a crowd has 64 slots on any machine.
  const processes = { ...base.processes, spareDescriptors: () => undefined };
  // Under Wine every file has a DACL of its own, and where that is seen the kernel does not copy it.
  const offers = windows && hooks.copy ? () => false : base.offers;
  return { ...base, processes, offers, calls: wrap(base.calls), background: wrap(base.background) };
}

export const failWith = (code) => () => {
  throw errno(code);
};
