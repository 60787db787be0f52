// Prints the counts of the power cuts.

const count = (results, wanted) => results.filter(wanted).length;

const damage = (results) => ["lost", "torn"].map((is) => count(results, (r) => r.verdict === is));

export function describe({ type, run, cut, verdict, problem }) {
  const moment = cut.midFlight
    ? `in call ${cut.acknowledged + 1}`
    : `after call ${cut.acknowledged}`;
  const where = [run.form, run.runtime, type, moment].join(", ");
  // A parser's message quotes the torn file, and a NUL would make the log binary.
  return `${run.workload.name} (${where}): ${verdict}: ${problem.replaceAll("\0", "\\0")}`;
}

export function printTotal(results, seed) {
  const [lost, torn] = damage(results);
  console.log(`@intact/fs: ${results.length} cuts, ${lost} lost, ${torn} torn (seed ${seed})`);
}

/** `rows` are pairs of a title and its results. */
export function printTable(rows, types) {
  const head = [
    "",
    "cuts",
    "mid-flight",
    "lost",
    "torn",
    ...types.map((type) => `${type} lost/torn`),
  ];
  const lines = rows.map(([title, results]) => [
    title,
    results.length,
    count(results, (each) => each.cut.midFlight),
    ...damage(results),
    ...types.map((type) => damage(results.filter((each) => each.type === type)).join("/")),
  ]);
  const table = [head, ...lines].map((cells) => cells.map(String));
  const widths = head.map((_, i) => Math.max(...table.map((cells) => cells[i].length)));
  for (const cells of table) {
    console.log(cells.map((cell, i) => cell[i ? "padStart" : "padEnd"](widths[i])).join("  "));
  }
}
