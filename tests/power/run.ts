// Real power cuts on ext4, XFS and Btrfs. Arguments narrow the run: a file system, or part of a
// workload's name.
//
// A cut keeps every write that the loop device has been given. It does not model a disk's own
// cache, which may drop or reorder writes between flushes.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { install } from "../../tools/install.js";
import { apiOf } from "../support/harness.ts";
import { canRun, makeImage, seed, withImage, withScratch, withTmpfs } from "../support/rig.ts";
import { conclude } from "../support/suite.ts";
import { comparisons } from "./comparisons.ts";
import { cutPower } from "./cut.ts";
import { plan } from "./plan.ts";
import { describe, printTable } from "./report.ts";
import { workloads } from "./workloads.ts";

const TYPES = ["ext4", "xfs", "btrfs"];
/** On each file system: for all our workloads together, and for each comparison. */
const OUR_CUTS = 126;
const COMPARISON_CUTS = 12;

const interruption = new AbortController();

/** Looks at what a cut left in `dir`. */
async function judge({ workload, form, midFlight }, dir, acknowledged) {
  const api = apiOf(form === "Sync");
  let found;
  try {
    await workload.recover?.(dir, api);
    found = await workload.read(dir);
  } catch (error) {
    return { verdict: "torn", problem: error.message };
  }
  const problem = `found version ${found} after ${acknowledged} was acknowledged`;
  if (found < acknowledged) return { verdict: "lost", problem };
  if (!(found <= acknowledged + (midFlight ? 1 : 0))) return { verdict: "torn", problem };
  if (!workloads.includes(workload)) return { verdict: "whole" };
  try {
    await workload.step(api, dir, found + 1);
    assert.equal(await workload.read(dir), found + 1);
    return { verdict: "whole" };
  } catch (error) {
    return { verdict: "stuck", problem: `the next write failed: ${error.message}` };
  }
}

/** One writer at a time on a disk of its own, since any sync there may flush another's changes. */
function runTrials(type, trials) {
  return withTmpfs("size=1g", async (store) => {
    const [image, copy] = ["disk.img", "cut.img"].map((name) => path.join(store, name));
    const point = path.join(store, "mount");
    fs.mkdirSync(point);
    const results = [];
    for (const trial of trials) {
      interruption.signal.throwIfAborted();
      await makeImage(type, image);
      const { acknowledged, retakes } = await withImage(type, image, (mount) => {
        const dir = path.join(mount, "work");
        fs.mkdirSync(dir);
        return cutPower(trial, { mount, dir, image, copy });
      }, point);
      // Mounting replays the journal, as after a reboot.
      const outcome = await withImage(
        type,
        copy,
        (mount) => judge(trial, path.join(mount, "work"), acknowledged),
        point,
      );
      results.push({ type, trial, acknowledged, retakes, ...outcome });
      for (const file of [image, copy]) fs.rmSync(file);
    }
    return results;
  });
}

/** An entry for each check: what went wrong, or nothing. */
function checks(results, types) {
  const judged = results.filter(({ trial }) => !trial.workload.mayTear).map((result) => {
    const allowed = result.verdict === "lost" && result.trial.workload.mustLose;
    return result.verdict === "whole" || allowed ? undefined : describe(result);
  });
  const controls = comparisons.filter((each) => each.mustLose).flatMap((control) =>
    types.map((type) =>
      results.some((r) => r.type === type && r.trial.workload === control && r.verdict === "lost")
        ? undefined
        : `${control.name} lost nothing on ${type}, so the rig cannot see a missing sync there`
    )
  );
  return [...judged, ...controls];
}

async function main(words) {
  const named = TYPES.filter((type) => words.includes(type));
  const types = named.length > 0 ? named : TYPES;
  const parts = words.filter((word) => !TYPES.includes(word));
  const wanted = ({ name }) => parts.length === 0 || parts.some((part) => name.includes(part));
  if (![...workloads, ...comparisons].some(wanted)) {
    throw new Error(`No workload matches ${parts.join(" or ")}`);
  }
  const needs = ["/dev/loop-control", "mount", "findmnt", ...types.map((type) => `mkfs.${type}`)];
  if (!canRun("the power-cut rig", needs)) return;
  install(".");
  install("tools");
  // Unwinding unmounts the images and ends the stopped writers.
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => interruption.abort());

  const settled = await Promise.allSettled(types.map((type) => {
    const turn = TYPES.indexOf(type);
    const trials = [
      ...plan(workloads, OUR_CUTS, turn),
      ...plan(comparisons, COMPARISON_CUTS * comparisons.length, turn),
    ];
    return runTrials(type, trials.filter(({ workload }) => wanted(workload) || workload.mustLose));
  }));
  const results = settled.flatMap((each) => each.value ?? []);
  const of = (list) => results.filter(({ trial }) => list.includes(trial.workload));
  const rows = [
    ["@intact/fs", of(workloads)],
    ...workloads.map((each) => [`  ${each.name}`, of([each])]),
    ...comparisons.map((each) => [each.name, of([each])]),
  ];
  printTable(rows.filter(([, found]) => found.length > 0), types);
  const retakes = results.reduce((sum, each) => sum + each.retakes, 0);
  console.log(`Seed ${seed}; copies retaken because the kernel wrote meanwhile: ${retakes}`);

  const all = [
    ...settled.flatMap((each, i) =>
      each.reason ? [`the rig broke on ${types[i]}: ${each.reason.stack}`] : []
    ),
    ...checks(results, types.filter((_, i) => settled[i].value)),
  ];
  const failures = all.filter(Boolean);
  for (const failure of failures) console.log(`FAILED ${failure}`);
  conclude([{ passed: all.length - failures.length, failed: failures.length }]);
}

await withScratch((elsewhere) => {
  process.env.INTACT_ELSEWHERE = elsewhere;
  return main(process.argv.slice(2));
});
