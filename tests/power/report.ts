// Prints the counts of the power cuts.

import { LAST_VERSION } from "./versions.ts";

const count = (results, wanted) => results.filter(wanted).length;

export function describe({ type, trial, problem }) {
  const moment = trial.midFlight ? "in mid-flight" : "after the call";
  return `${trial.workload.name} (${trial.form}, ${trial.runtime}, ${type}, ${moment}): ${problem}`;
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
  const damage = (results) => ["lost", "torn"].map((is) => count(results, (r) => r.verdict === is));
  const lines = rows.map(([title, results]) => [
    title,
    results.length,
    count(results, (each) => each.trial.midFlight && each.acknowledged < LAST_VERSION),
    ...damage(results),
    ...types.map((type) => damage(results.filter((each) => each.type === type)).join("/")),
  ]);
  const table = [head, ...lines].map((cells) => cells.map(String));
  const widths = head.map((_, i) => Math.max(...table.map((cells) => cells[i].length)));
  for (const cells of table) {
    console.log(cells.map((cell, i) => cell[i ? "padStart" : "padEnd"](widths[i])).join("  "));
  }
}
