// Turns samples, by runtime and work, into Markdown tables.

import { figures, ratioOf, rows } from "./rows.ts";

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

export function tables(results) {
  const runtimes = Object.keys(results);
  const measured = ({ work }) => runtimes.every((runtime) => results[runtime][work]);
  const ratios = rows.filter(measured).map((row) => [
    row.title,
    row.against,
    row.target ? short(row.target) : "",
    ...runtimes.map((runtime) => {
      const [low, middle, high] = ratioOf(results[runtime][row.work], row);
      return `${short(middle)} (${short(low)}–${short(high)})${middle < row.target ? " ✗" : ""}`;
    }),
  ]);
  const others = figures.filter(measured).map(({ title, work, value }) => [
    title,
    ...runtimes.map((runtime) => short(value(results[runtime][work]))),
  ]);
  return [
    table(
      ["Work (our guarantee)", "Against (its guarantee)", "Target", ...runtimes.map(capital)],
      ratios,
    ),
    table(["Figure", ...runtimes.map(capital)], others),
  ].join("\n\n");
}
