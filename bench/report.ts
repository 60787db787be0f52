// Turns samples, by runtime and work, into Markdown tables.

import {
  costs,
  DISKS,
  figures,
  FILE_SYSTEMS,
  median,
  otherRows,
  peerRows,
  ratioOf,
} from "./rows.ts";

const short = (value) => value >= 100 ? value.toFixed(0) : value.toFixed(value >= 10 ? 1 : 2);
export const capital = (name) => name[0].toUpperCase() + name.slice(1);

export function table(head, lines) {
  const all = [head, ...lines];
  const widths = head.map((_, i) => Math.max(...all.map((line) => line[i].length)));
  all.splice(1, 0, widths.map((width) => "-".repeat(width)));
  return all.map((line) => `| ${line.map((cell, i) => cell.padEnd(widths[i])).join(" | ")} |`).join(
    "\n",
  );
}

/** From the lowest to the highest of the runtimes' medians. */
function span(results, work, who, key) {
  const all = Object.values(results).flatMap((works) =>
    works[work] ? [median(works[work][who], (each) => each[key])] : []
  );
  if (all.length === 0) return "";
  const [low, high] = [Math.min(...all), Math.max(...all)].map((value) =>
    value.toFixed(value < 10 && key === "ms" ? 1 : 0)
  );
  return low === high ? low : `${low}–${high}`;
}

function costTable(results) {
  const cell = ({ size, who }, disk) => {
    const [ms, flushes] = ["ms", "flushes"].map((key) =>
      disk === "own" && key === "flushes" ? "" : span(results, `${size}-${disk}`, who, key)
    );
    return flushes ? `**${flushes}** in ${ms} ms` : ms && `${ms} ms`;
  };
  const lines = costs.map((
    cost,
  ) => [cost.title, ...Object.keys(DISKS).map((disk) => cell(cost, disk))]);
  return [["Work", ...Object.values(DISKS)], lines.filter((line) => line.slice(1).some(Boolean))];
}

function busyTable(results) {
  const lines = costs.filter(({ who }) => ["plain", "backup", "transaction 50"].includes(who)).map((
    { title, who },
  ) => [
    title,
    ...Object.keys(FILE_SYSTEMS).map((disk) => span(results, `busy-${disk}`, who, "ms")),
  ]);
  return [
    ["Milliseconds for", ...Object.values(FILE_SYSTEMS)],
    lines.filter((line) => line.slice(1).some(Boolean)),
  ];
}

/** By the names of their places in docs/performance.md. One with nothing measured is left out. */
export function tables(results) {
  const runtimes = Object.keys(results);
  const names = runtimes.map(capital);
  const measured = ({ work }) => runtimes.every((runtime) => results[runtime][work]);
  const ratios = (rows) =>
    rows.filter(measured).map((row) => [
      row.title,
      row.against,
      ...runtimes.map((runtime) => {
        const [low, middle, high] = ratioOf(results[runtime][row.work], row);
        return `${short(middle)} (${short(low)}–${short(high)})`;
      }),
    ]);
  const others = figures.filter(measured).map(({ title, work, value }) => [
    title,
    ...runtimes.map((runtime) => short(value(results[runtime][work]))),
  ]);
  const all = {
    costs: costTable(results),
    peer: [["Work", "Disk", ...names], ratios(peerRows)],
    busy: busyTable(results),
    others: [["Work", "Against", ...names], ratios(otherRows)],
    figures: [["Figure", ...names], others],
  };
  return Object.fromEntries(
    Object.entries(all).filter(([, [, lines]]) => lines.length > 0).map((
      [name, parts],
    ) => [name, table(...parts)]),
  );
}
