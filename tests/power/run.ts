// Power cuts on ext4, XFS and Btrfs, on a disk with a volatile write cache. Arguments narrow the run:
// a file system, or part of a workload's name. INTACT_CUTS is how many cuts of this library's
// workloads to make in all.

import process from "node:process";
import { install } from "../../tools/install.js";
import { CACHED_DISK_NEEDS, withCachedDisk } from "../support/cached_disk.ts";
import { canRun, seed, withScratch } from "../support/rig.ts";
import { conclude } from "../support/suite.ts";
import { comparisons } from "./comparisons.ts";
import { cutsOf } from "./cut.ts";
import { judge } from "./judge.ts";
import { batches, plan } from "./plan.ts";
import { withRecordings } from "./record.ts";
import { describe, printTable, printTotal } from "./report.ts";
import { workloads } from "./workloads.ts";

const TYPES = ["ext4", "xfs", "btrfs"];
/** On each file system: for all our workloads together, and for each comparison. */
const OUR_CUTS = 320;
const COMPARISON_CUTS = 16;

const asked = process.env.INTACT_CUTS;
const interruption = new AbortController();

/** Mounting replays the journal, as after a reboot. */
function tryCut({ run, disk }, cut, mount) {
  return disk.withCut(cut, (left) =>
    left.withMount(() => judge(run, cut, `${mount}/work`), mount)
      .catch((error) => ({ verdict: "unjudged", problem: error.message })));
}

/**
 * Adds to `results`. Each run has a disk to itself, since any sync may flush another's changes. A
 * run and its cuts are mounted at the same path, because a journal holds absolute paths.
 */
function cutRuns(type, runs, mount, results) {
  const { signal } = interruption;
  return withCachedDisk(type, { history: true }, async (empty) => {
    for (const batch of batches(runs)) {
      await withRecordings(batch, { empty, mount, signal }, async (recordings) => {
        for (const recording of recordings) {
          for (const cut of cutsOf(recording)) {
            signal.throwIfAborted();
            results.push({ type, run: recording.run, cut, ...await tryCut(recording, cut, mount) });
            if (asked && results.length % 1000 === 0) console.log(`${results.length} cuts so far`);
          }
        }
      });
    }
  });
}

/** The controls always run. */
function runsFor(type, types, wanted) {
  const turn = TYPES.indexOf(type);
  const ours = asked
    ? plan(workloads.filter(wanted), Math.ceil(Number(asked) / types.length), turn)
    : plan(workloads, OUR_CUTS, turn);
  return [...ours, ...plan(comparisons, COMPARISON_CUTS * comparisons.length, turn)]
    .filter(({ workload }) => wanted(workload) || workload.mustLose);
}

/** An entry for each check: what went wrong, or nothing. */
function checks(results, types) {
  const counts = ({ run, verdict }) => !run.workload.mayTear || verdict === "unjudged";
  const judged = results.filter(counts).map((result) => {
    const allowed = result.verdict === "lost" && result.run.workload.mustLose;
    return result.verdict === "whole" || allowed ? undefined : describe(result);
  });
  const controls = comparisons.filter((each) => each.mustLose).flatMap((control) =>
    types.map((type) =>
      results.some((r) => r.type === type && r.run.workload === control && r.verdict === "lost")
        ? undefined
        : `${control.name} lost nothing on ${type}, so the rig cannot see a missing sync there`
    )
  );
  return [...judged, ...controls];
}

async function main(words, scratch) {
  const named = TYPES.filter((type) => words.includes(type));
  const types = named.length > 0 ? named : TYPES;
  const parts = words.filter((word) => !TYPES.includes(word));
  const wanted = ({ name }) => parts.length === 0 || parts.some((part) => name.includes(part));
  if (![...workloads, ...comparisons].some(wanted)) {
    throw new Error(`No workload matches ${parts.join(" or ")}`);
  }
  if (asked && !/^[1-9]\d*$/.test(asked)) {
    throw new Error(`INTACT_CUTS must be a count such as 10000, not "${asked}"`);
  }
  const needs = [...CACHED_DISK_NEEDS, ...types.map((type) => `mkfs.${type}`)];
  if (!canRun("the power-cut rig", needs)) return;
  install(".");
  install("tools");
  // Unwinding unmounts the disks and ends the recorders.
  for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => interruption.abort());

  const results = [];
  const settled = await Promise.allSettled(
    types.map((type) => cutRuns(type, runsFor(type, types, wanted), `${scratch}/${type}`, results)),
  );
  const of = (list) => results.filter(({ run }) => list.includes(run.workload));
  const rows = [
    ["@intact/fs", of(workloads)],
    ...workloads.map((each) => [`  ${each.name}`, of([each])]),
    ...comparisons.map((each) => [each.name, of([each])]),
  ];
  printTable(rows.filter(([, found]) => found.length > 0), types);

  const all = [
    ...settled.flatMap((each, i) =>
      each.reason ? [`the rig broke on ${types[i]}: ${each.reason.stack}`] : []
    ),
    ...checks(results, types.filter((_, i) => settled[i].status === "fulfilled")),
  ];
  const failures = all.filter(Boolean);
  for (const failure of failures) console.log(`FAILED ${failure}`);
  printTotal(of(workloads), seed);
  conclude([{ passed: all.length - failures.length, failed: failures.length }]);
}

await withScratch((scratch) => {
  process.env.INTACT_ELSEWHERE = scratch;
  // Node would otherwise strip the library's types again in every recorder.
  process.env.NODE_COMPILE_CACHE = `${scratch}/cache`;
  return main(process.argv.slice(2), scratch);
});
