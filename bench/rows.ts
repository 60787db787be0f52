// What is reported: ratios between the contenders of one work, round by round, and a few figures.

export const FLUSH_MICROSECONDS = 2000;
export const FILE_SYSTEMS = { ext4: "ext4", xfs: "XFS", btrfs: "Btrfs" };
export const DISKS = { ...FILE_SYSTEMS, own: "The fast disk" };

/** What the options cost: a title, the size of the work, and the contender. */
export const costs = [
  ["A write", "small", "plain"],
  ['With `durability: "atomic"`', "small", "atomic"],
  ["With `backup`", "small", "backup"],
  ["With `checksum`", "small", "checksum"],
  ["With `backup` and `checksum`", "small", "both"],
  ['With `strategy: "in-place"`', "small", "in-place"],
  ["An append in place", "small", "append"],
  ["A transaction of 2 files", "small", "transaction 2"],
  ["A transaction of 50 files", "large", "transaction 50"],
  ["`publishDir` of 500 files", "large", "publishDir"],
  ["`replaceDir` of 500 files", "large", "replaceDir"],
  ["500 writes at once", "large", "500 files"],
  ["The same with bare calls", "large", "500 files, bare"],
  ["write-file-atomic: a write", "small", "write-file-atomic"],
  ["write-file-atomic: 500 at once", "large", "500 files, write-file-atomic"],
].map(([title, size, who]) => ({ title, size, who }));

const row = ([title, work, ours, other, against = other]) => ({
  title,
  work,
  ours,
  other,
  against,
});

/** Against write-file-atomic, on each disk. These are in the chart. */
export const peerRows = [
  ["One write", "small", "plain", "write-file-atomic"],
  ['One write with "atomic"', "small", "atomic", "write-file-atomic"],
  ["500 files at once", "large", "500 files", "500 files, write-file-atomic"],
].flatMap(([title, size, ours, other]) =>
  Object.entries(DISKS).map(([disk, name]) => row([title, `${size}-${disk}`, ours, other, name]))
);

/** On the machine's own disk. */
export const otherRows = [
  ["One write", "one", "full", "floor", "The bare system calls"],
  ['One write with "atomic"', "one", "atomic", "atomically"],
  ['One write with "none"', "one", "none", "steno"],
  ["200 writes to one path", "same", "full", "write-file-atomic"],
  ['The same with "none"', "same", "none", "steno"],
  ["200 appends to one path", "appends", "together", "in turn", "Awaiting each"],
  [
    "updateJson from 4 processes",
    "update",
    "intact",
    "proper-lockfile",
    "proper-lockfile and write-file-atomic",
  ],
  ["Append by copy to 1 GiB, XFS", "clone", "intact", "copy", "cp and sync"],
  ["The same, just after reading it", "clone", "intact, just read", "copy", "cp and sync"],
  ["Append by copy to 1 GiB, no clones", "gibibyte", "intact", "copy", "cp and sync"],
  ["Stream 2 GiB", "stream", "intact", "plain", "A plain stream"],
  ["Stream a million lines", "lines", "intact", "plain", "A plain stream"],
  ["Import mod.ts and write", "start", "mod.ts", "write-file-atomic"],
  ["Import the npm package and write", "start", "npm package", "write-file-atomic"],
].map(row);

export function quartiles(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return [0.25, 0.5, 0.75].map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

export const median = (samples, value) => quartiles(samples.map(value))[1];

/** How many times as long `other` took as `ours`: the quartiles over the rounds. */
export const ratioOf = (samples, { ours, other }) =>
  quartiles(samples[ours].map(({ ms }, round) => samples[other][round].ms / ms));

const worst = (who) => (samples) => Math.max(...samples[who].map(({ ms }) => ms));
const memory = (who) => (samples) => median(samples[who], (each) => each.mebibytes);
const perCall = (who) => (samples) => median(samples[who], ({ ms, count = 1 }) => ms / count);
const stall = (who) => (samples) => median(samples[who], (each) => each.stall);

/** Figures that are no ratio against a peer. */
export const figures = [
  ["Peak memory, streaming 200 MiB (MiB)", "stream", memory("intact, 200 MiB")],
  ["Peak memory, streaming 2 GiB (MiB)", "stream", memory("intact")],
  ["The same for a plain stream (MiB)", "stream", memory("plain")],
  ["Peak memory, a million lines (MiB)", "lines", memory("intact")],
  ["The same for a plain stream (MiB)", "lines", memory("plain")],
  ["Longest stall of the event loop, idle (ms)", "stall", worst("idle")],
  ["Longest stall, writing 256 MiB and appending (ms)", "stall", worst("256 MiB")],
  ...Object.entries(FILE_SYSTEMS).flatMap(([disk, name]) => [
    [`Longest stall, 500 files at once on ${name} (ms)`, `large-${disk}`, stall("500 files")],
    ["The same for write-file-atomic (ms)", `large-${disk}`, stall("500 files, write-file-atomic")],
  ]),
  ["A transaction of 100 files (ms)", "scale", perCall("transaction 100")],
  ["A transaction of 1,000 files (ms)", "scale", perCall("transaction 1000")],
  ["A release of 1,000 files (ms)", "scale", perCall("release 1000")],
  ["A release of 10,000 files (ms)", "scale", perCall("release 10000")],
].map(([title, work, value]) => ({ title, work, value }));
