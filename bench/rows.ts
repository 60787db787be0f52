// What is reported: ratios between contenders of one work, round by round, and their targets.

const GUARANTEES = {
  "full": "on disk",
  "full Sync": "on disk",
  "floor": "on disk",
  "floor Sync": "on disk",
  "atomic": "whole",
  "atomic floor": "whole",
  "write-file-atomic": "whole",
  "atomically": "whole",
  "proper-lockfile": "whole",
  "none": "no sync",
  "steno": "no sync",
  "plain": "synced, not atomic",
};

const NAMES = {
  "floor Sync": "floor",
  "atomic floor": "floor",
  "proper-lockfile": "proper-lockfile and write-file-atomic",
  "copy": "cp and sync",
  "in turn": "one at a time",
  "plain": "a plain stream",
};

/** `target` is how many times as fast as `other` we mean to be. */
export const rows = [
  ["One 4 KiB write", "one", "full", "write-file-atomic", 1.1],
  ["One 4 KiB write", "one", "full", "floor"],
  ["One 4 KiB write", "one", "atomic", "write-file-atomic", 1.4],
  ["One 4 KiB write", "one", "atomic", "atomically", 1.1],
  ["One 4 KiB write", "one", "atomic", "atomic floor"],
  ["One 4 KiB write", "one", "none", "steno"],
  ["One 4 KiB Sync write", "one", "full Sync", "floor Sync", 1 / 1.15],
  ["500 files at once", "files", "full", "write-file-atomic", 1.25],
  ["500 files at once", "files", "full", "atomically", 1],
  ["500 files at once", "files", "full", "floor"],
  ["200 writes to one path", "same", "full", "write-file-atomic", 50],
  ["200 writes to one path", "same", "none", "steno"],
  ["200 appends to one path", "appends", "together", "in turn", 20],
  ["updateJson from 4 processes", "update", "intact", "proper-lockfile", 2],
  ["Append 1 KiB to 1 GiB, XFS", "clone", "intact", "copy", 100],
  ["Append 1 KiB to 1 GiB, XFS, just read", "clone", "intact, just read", "copy", 100],
  ["Append 1 KiB to 1 GiB, no clones", "gibibyte", "intact", "copy", 1 / 1.1],
  ["Stream 2 GiB", "stream", "intact", "plain", 0.9],
  ["Stream a million lines", "lines", "intact", "plain", 0.9],
  ["Import mod.ts and write once", "start", "mod.ts", "write-file-atomic", 1],
  ["Import the npm package and write once", "start", "npm package", "write-file-atomic", 1],
].map(([title, work, ours, other, target]) => ({
  work,
  ours,
  other,
  target,
  title: `${title} (${GUARANTEES[ours] ?? "on disk"})`,
  against: `${NAMES[other] ?? other} (${GUARANTEES[other] ?? "on disk"})`,
}));

export function quartiles(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return [0.25, 0.5, 0.75].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

const median = (samples, value) => quartiles(samples.map(value))[1];

/** How many times as long `other` took as `ours`: the quartiles over the rounds. */
export const ratioOf = (samples, { ours, other }) =>
  quartiles(samples[ours].map(({ ms }, round) => samples[other][round].ms / ms));

const worst = (who) => (samples) => Math.max(...samples[who].map(({ ms }) => ms));
const memory = (who) => (samples) => median(samples[who], (each) => each.mebibytes);
const perCall = (who) => (samples) => median(samples[who], ({ ms, count = 1 }) => ms / count);
const ratio = (ours, other) => (samples) => ratioOf(samples, { ours, other })[1];

/** Figures that are no ratio against a peer. */
export const figures = [
  ["One 4 KiB write, on disk (ms)", "one", perCall("full")],
  [
    "The floor against write-file-atomic, one write (ratio)",
    "one",
    ratio("floor", "write-file-atomic"),
  ],
  ["The same with 500 files (ratio)", "files", ratio("floor", "write-file-atomic")],
  ["One updateJson among 4 processes (ms)", "update", perCall("intact")],
  ["Append 1 KiB to 1 GiB, XFS (ms)", "clone", perCall("intact")],
  ["The same with cp and sync (ms)", "clone", perCall("copy")],
  ["Start, import mod.ts and write (ms)", "start", perCall("mod.ts")],
  ["The same with the npm package (ms)", "start", perCall("npm package")],
  ["The same with write-file-atomic (ms)", "start", perCall("write-file-atomic")],
  ["Start, and import one line of TypeScript (ms)", "start", perCall("one line of TypeScript")],
  ["Peak memory, streaming 200 MiB (MiB)", "stream", memory("intact, 200 MiB")],
  ["Peak memory, streaming 2 GiB (MiB)", "stream", memory("intact")],
  ["The same for a plain stream (MiB)", "stream", memory("plain")],
  ["Peak memory, a million lines (MiB)", "lines", memory("intact")],
  ["The same for a plain stream (MiB)", "lines", memory("plain")],
  ["Longest stall of the event loop, idle (ms)", "stall", worst("idle")],
  ["Longest stall, writing 256 MiB and appending (ms)", "stall", worst("256 MiB")],
  ["Longest stall, 500 files at once (ms)", "stall", worst("500 files")],
  ["The same for write-file-atomic (ms)", "stall", worst("500 files, write-file-atomic")],
  ["A transaction of 1,000 files (ms)", "scale", perCall("transaction 1000")],
  ["That over one of 100 (ratio)", "scale", ratio("transaction 100", "transaction 1000")],
  ["A release of 10,000 files (ms)", "scale", perCall("release 10000")],
  ["That over one of 1,000 (ratio)", "scale", ratio("release 1000", "release 10000")],
].map(([title, work, value]) => ({ title, work, value }));
