// Runs a scenario with a crash after every step, or a fault in every step, and checks the promise.
//
// A scenario is:
//   name, traits       what it is, and the personality of the disk
//   before, after      the files that matter, by path: before the call and after it
//   extra, prepare     other files to start with, and calls that lead up to the one under test
//   run(api, at)       the call; `at` spells a path for the disk
//   durability         what the call promises; "full" unless given
//   between            other states that the files may whole be in
//   recover(api, at)   for calls that promise whole files only after a recovery
//   selfRecovering     the call is a recovery: if it fails, repeating it must give `after`
//   inspect(api, at, disk)   further checks on each crashed disk, before the recovery
//   verify(api, at, disk)    and after it
//   inspectOnly        another scenario checks the same call, so `inspect` is all that is left

import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { FileError } from "../../mod.ts";
import { apiOf, errno } from "../support/harness.ts";
import { killPrint, powerCuts } from "./crashes.ts";
import { Disk } from "./disk.ts";
import { Machine } from "./machine.ts";

/** Runs `action(api, at, disk)` as a new process. */
export function on(disk, action, { sync = true, intercept, mutate = (fs) => fs } = {}) {
  const machine = new Machine(disk);
  if (intercept) machine.intercept = intercept;
  const process = machine.spawn();
  const running =
    (async () => await action(apiOf(sync, mutate(process.fs)), (p) => disk.spell(p), disk))();
  return machine.finish(running).finally(() => disk.alive.delete(process.name));
}

export async function setUp({ traits, before, extra, prepare }) {
  const disk = new Disk(traits);
  disk.mkdirs("/d");
  disk.mkdirs("/other", 2);
  for (const [path, content] of Object.entries({ ...(prepare ? {} : before), ...extra })) {
    if (content !== undefined) disk.put(path, content);
  }
  if (prepare) await on(disk, prepare);
  return disk.syncAll();
}

function viewOf(scenario, disk) {
  const paths = Object.keys({ ...scenario.before, ...scenario.after });
  const whole = (files) => Object.fromEntries(paths.map((path) => [path, files[path]]));
  const view = Object.fromEntries(paths.map((path) => [path, disk.text(path)]));
  const is = (files) => isDeepStrictEqual(view, whole(files));
  if (is(scenario.after)) return "after";
  if (is(scenario.before)) return "before";
  if (scenario.between?.some(is)) return "between";
  assert.fail(`Torn: ${JSON.stringify(view)} in ${JSON.stringify(disk.tree(), null, 1)}`);
}

/** Runs `action`, and gathers the disks that a kill or a power cut at any step would leave. */
async function crashing(scenario, disk, action, seen, options) {
  const states = [];
  let version;
  const gather = () => {
    if (version === disk.version) return;
    version = disk.version;
    const print = killPrint(disk);
    if (!seen.has(print)) states.push(disk.afterKill());
    seen.add(print);
    if (scenario.durability !== "none") states.push(...powerCuts(disk, seen, print));
  };
  let steps = 0;
  const intercept = (call, args) => (steps++, gather(), call(...args));
  await on(disk, action, { ...options, intercept });
  gather();
  return { states, steps };
}

const promisesDurability = ({ durability = "full", traits }) =>
  durability === "full" && !traits?.windows;

/** After the call was acknowledged, no power cut may undo it. */
async function assertLasting(scenario, disk, expected) {
  if (!promisesDurability(scenario)) return;
  for (const state of powerCuts(disk)) {
    if (scenario.recover && viewOf(scenario, state)) await on(state, scenario.recover);
    assert.equal(viewOf(scenario, state), expected, "An acknowledged change was lost");
  }
}

async function checkCrashed(scenario, state, seen) {
  if (scenario.inspect) await on(state.afterKill(), scenario.inspect);
  if (scenario.inspectOnly) return [];
  const further = scenario.recover
    ? (await crashing(scenario, state, scenario.recover, seen)).states
    : [];
  const view = viewOf(scenario, state);
  if (scenario.verify) await on(state.afterKill(), scenario.verify);
  // Whatever the crash left behind, the call can be made again.
  const print = `again ${killPrint(state)}`;
  if (view === "before" && !seen.has(print)) {
    seen.add(print);
    await on(state, scenario.run);
    assert.equal(viewOf(scenario, state), "after");
  }
  return further;
}

/**
 * Returns how many steps and distinct states it went through. Recoveries are crashed in turn.
 * States in `seen` have been checked already.
 */
export async function exploreCrashes(scenario, options = {}, seen = new Set()) {
  const disk = await setUp(scenario);
  if (!isDeepStrictEqual(scenario.before, scenario.after)) {
    assert.equal(viewOf(scenario, disk), "before");
  }
  const { states, steps } = await crashing(scenario, disk, scenario.run, seen, options);
  assert.equal(viewOf(scenario, disk), "after");
  await assertLasting(scenario, disk, "after");
  let count = 0;
  for (let state; (state = states.pop()); count++) {
    const start = state.afterKill();
    try {
      states.push(...await checkCrashed(scenario, state, seen));
    } catch (error) {
      error.message += `\nafter a crash that left ${JSON.stringify(start.tree(), null, 1)}`;
      throw error;
    }
  }
  return { steps, states: count };
}

const FAULTS = ["ENOSPC", "EIO", "EACCES", "EMFILE", "short"];
const CLEAN_UP = ["unlink", "rmdir", "list", "lstat", "rename"];

function inject(fault, name, call, args, disk) {
  if (fault === "short") {
    return call(args[0], args[1].subarray(0, Math.ceil(args[1].length / 2)), args[2]);
  }
  // A close that fails has still closed, and a sync that fails has dropped its data.
  if (name === "close") call(...args);
  if (name === "sync" && args[0].node.kind === "file") args[0].node.dropped = args[0].node.now.data;
  disk.version++;
  throw errno(fault);
}

async function runWithFault(scenario, start, step, fault, options) {
  const disk = start.afterKill();
  let count = 0;
  const intercept = (call, args, { name }) =>
    count++ === step ? inject(fault, name, call, args, disk) : call(...args);
  const error = await on(disk, scenario.run, { ...options, intercept }).then(() => {}, (e) => e);
  assert.equal(disk.handles.size, 0, "A descriptor leaked");
  if (error && !(error instanceof FileError)) throw error;
  if (error) assert.doesNotMatch(error.message, /\.intact-tmp/);
  if (fault === "short") assert.equal(error, undefined);
  return { disk, error };
}

/** Returns how many faults it injected. */
export async function exploreFaults(scenario, options = {}, kinds = FAULTS) {
  const start = await setUp(scenario);
  const names = [];
  const intercept = (call, args, { name }) => (names.push(name), call(...args));
  await on(start.afterKill(), scenario.run, { ...options, intercept });
  const checked = new Set();
  let faults = 0;
  for (const [step, name] of names.entries()) {
    for (const fault of kinds.filter((fault) => fault !== "short" || name === "write")) {
      faults++;
      try {
        const { disk, error } = await runWithFault(scenario, start, step, fault, options);
        const outcome = !error ? "resolved" : error.committed ? "committed" : "rejected";
        if (scenario.selfRecovering) {
          await on(disk, scenario.run);
          assert.equal(viewOf(scenario, disk), "after");
          await on(disk, scenario.verify ?? (() => {}));
          continue;
        }
        if (outcome === "rejected" && !CLEAN_UP.includes(name)) {
          assert.deepEqual(disk.tree(), start.tree());
        }
        const print = outcome + killPrint(disk);
        if (checked.has(print)) continue;
        checked.add(print);
        if (outcome === "resolved") await assertLasting(scenario, disk, "after");
        if (outcome === "rejected") assert.equal(viewOf(scenario, disk), "before");
        if (scenario.recover) await on(disk, scenario.recover);
        const view = viewOf(scenario, disk);
        if (outcome === "rejected") assert.equal(view, "before");
        const landed = view === "after" || (view === "between" && error);
        assert.ok(landed || outcome === "rejected", `${outcome}, but ${view}`);
      } catch (error) {
        error.message = `With ${fault} in step ${step} (${name}): ${error.message}`;
        throw error;
      }
    }
  }
  return faults;
}
