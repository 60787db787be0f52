// crash.ts ROOT DIR SCENARIO COPY…: leaves in DIR/COPY/N what a kill after the scenario's first N
// changes leaves, for every N up to the whole call, and prints how many those are. A record holds
// absolute paths, times and hard links, so each copy is a run of its own.

import fs from "node:fs";
import path from "node:path";
import { SCENARIOS } from "../scenarios.ts";
import { args, load } from "./library.ts";

const intact = await load("mod.ts");
const { currentFileSystem, withFileSystem } = await load("runtime/current.ts");
const real = currentFileSystem();

const CHANGING = /^(write|truncate|mkdir|rmdir|unlink|rename|link|symlink|copy|clone)$/;

/**
 * Runs `call` until `stops` holds for its next change. From then on nothing reaches the disk, so
 * it cannot clean up. Returns whether it was stopped.
 */
function crash(call, stops) {
  let dead = false;
  const step = (name = "other", args = []) => {
    dead ||= stops(name, args);
    if (dead) throw new Error("Stopped dead");
  };
  const overwriting = new Set();
  const hooks = {
    // A kill loses nothing that is cached.
    sync() {},
    open(file, access, mode) {
      const handle = real.calls.open(file, access, mode);
      if (access === "update") overwriting.add(handle);
      return handle;
    },
    // Short writes, so that a file can be torn.
    write: (handle, bytes) =>
      real.calls.write(handle, overwriting.has(handle) ? bytes.subarray(0, 8) : bytes),
    close(handle) {
      overwriting.delete(handle);
      real.calls.close(handle);
    },
  };
  const calls = Object.fromEntries(
    Object.keys(real.calls).map((name) => [name, (...args) => {
      const changes = CHANGING.test(name) || (name === "open" && args[1] === "create");
      if (changes || (dead && name !== "close")) step(name, args);
      return (hooks[name] ?? real.calls[name])(...args);
    }]),
  );
  // Whoever else holds a lock here is a run that was stopped before.
  const processes = { ...real.processes, status: () => "dead" };
  const clock = { ...real.clock, after: () => () => {} };
  try {
    withFileSystem({ ...real, calls, processes, clock }, () => call(step));
  } catch (error) {
    if (!dead) throw error;
  }
  return dead;
}

const [home, scenario, ...copies] = args;
const { before, call } = SCENARIOS[scenario];
let count = 0;
for (let stopped = true; stopped; count++) {
  for (const copy of copies) {
    const dir = path.join(home, copy, String(count));
    fs.mkdirSync(dir, { recursive: true });
    crash(() => before(intact, dir, crash), () => false);
    let left = count;
    stopped = crash((step) => call(intact, dir, step), () => left-- === 0);
  }
}
console.log(String(count));
