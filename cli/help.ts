import type { Command } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import { type Flag, FLAGS } from "./flags.ts";

function columns(rows: [string, string][]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`);
}

const examples = (
  lines: string[],
): string[] => ["", "Examples:", ...lines.map((line) => `  ${line}`)];

export function usageOf(name: string, { paths, runs }: Command): string {
  const program = { optionally: " [-- COMMAND ARG…]", always: " -- COMMAND ARG…" };
  return `intact ${name} [FLAGS] ${paths.join(" ")}${runs ? program[runs] : ""}`;
}

export function overview(): string[] {
  const all = Object.entries(COMMANDS);
  return [
    "Crash-safe files: a reader sees the whole old file or the whole new one.",
    "",
    "Usage: intact COMMAND [FLAGS] PATH…, intact COMMAND --help, or intact --version",
    "",
    ...columns(all.map(([name, { summary }]) => [name, summary])),
    ...examples(all.map(([, command]) => command.examples[0]!)),
    "",
    "Exit codes:",
    ...columns([
      ["0", "Done"],
      ["1", "Failed, and changed nothing"],
      ["2", "Wrong usage"],
      ["3", "The file is damaged, or for inspect missing or unverified"],
      ["4", "Failed after the change took effect, or lost the lock while COMMAND ran"],
      ["others", "The status of the COMMAND after --, or 128 plus the signal that stopped intact"],
    ]),
  ];
}

export function helpOf(name: string, command: Command): string[] {
  const flags = command.flags.map((each): [string, string] => {
    const { short, value, help }: Flag = FLAGS[each];
    const after = each === "backup" ? `[=${value}]` : value ? ` ${value}` : "";
    return [`${short ? `-${short},` : "   "} --${each}${after}`, command.flagHelp?.[each] ?? help];
  });
  const timed = flags.some(([left]) => left.endsWith("TIME"));
  return [
    `${command.summary}.`,
    "",
    `Usage: ${usageOf(name, command)}`,
    "",
    ...columns(flags),
    ...timed ? ["", "A TIME is in milliseconds, or ends in s, m, h or d."] : [],
    ...examples(command.examples),
  ];
}
