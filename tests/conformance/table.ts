// Holds the outcomes on a file system to its row of the table in docs/guarantees.md.

import path from "node:path";
import { repository } from "../support/children.ts";
import { read } from "../support/harness.ts";

const cellsOf = (line) => line.split("|").slice(1, -1).map((cell) => cell.trim());

function documented(name) {
  const rows = read(path.join(repository, "docs", "guarantees.md")).split("\n").map(cellsOf);
  const head = rows.find(([first]) => first === "File system") ?? [];
  const row = rows.find(([first]) => first === name) ?? [];
  return Object.fromEntries(head.map((promise, i) => [promise, row[i]?.replaceAll("*", "")]));
}

/** The results that a cell allows besides its own, since a race need not be lost every time. */
const ALSO = { "may fail": ["yes", "refused"], "no": ["yes", "refused", "may fail"] };

/** Prints the row, and returns its counts. */
export function judge(name, outcomes) {
  const row = documented(name);
  const wrong = outcomes.filter(({ promise, result }) =>
    result !== row[promise] && !ALSO[row[promise]]?.includes(result)
  );
  const cells = Object.entries(Object.groupBy(outcomes, ({ promise }) => promise))
    .map(([promise, some]) => {
      const kept = some.filter(({ result }) => result === "yes").length;
      return `${promise} ${kept}/${some.length}`;
    });
  console.log(`${name}: ${cells.join(", ")}`);
  for (
    const [{ check, result, problem }] of Map.groupBy(wrong, ({ check }) => check.split(" (")[0])
      .values()
  ) {
    console.log(`FAILED on ${name}: ${check}: ${problem ?? `"${result}", unlike the table`}`);
  }
  return { passed: outcomes.length - wrong.length, failed: wrong.length };
}
