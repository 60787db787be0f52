// How a JSON file is laid out, so that what is added looks like what is there.

import { integer, wrongType } from "../../../runtime/checks.ts";
import type { JsonDocument, JsonNode } from "./parse.ts";

export interface Layout {
  /** One level of indentation. Empty for all on one line. */
  unit: string;
  eol: string;
  colon: string;
  /** Between members on one line. */
  comma: string;
}

export function indentOf(option: unknown): string {
  if (option === undefined) return "  ";
  if (typeof option === "number") return " ".repeat(integer("indent", option, 10)!);
  if (typeof option === "string" && /^[ \t]*$/.test(option)) return option;
  throw wrongType("indent", "a count of spaces, or a string of spaces or tabs", option);
}

export function newLayout(unit: string): Layout {
  return { unit, eol: "\n", colon: unit ? ": " : ":", comma: unit ? ", " : "," };
}

/** The indentation that `gap` leaves, if it breaks the line. */
export function marginAfter(gap: string): string | undefined {
  const lineStart = Math.max(gap.lastIndexOf("\n"), gap.lastIndexOf("\r")) + 1;
  return lineStart > 0 ? /^[ \t]*/.exec(gap.slice(lineStart))![0] : undefined;
}

/** Those that have members, outermost first. */
function* containers(root: JsonNode): Generator<JsonNode> {
  const queue = [root];
  for (const node of queue) {
    if (!node.members?.length) continue;
    yield node;
    for (const member of node.members) if (member.node.members) queue.push(member.node);
  }
}

/** `unit` serves where the file shows no layout, as `{}` does. */
export function layoutOf({ text, root }: JsonDocument, unit: string): Layout {
  const found: Partial<Layout> = {};
  for (const { start, end, members = [] } of containers(root)) {
    const [first, second] = [members[0]!, members[1]];
    const inner = marginAfter(text.slice(start + 1, first.start));
    const outer = marginAfter(text.slice(members.at(-1)!.node.end, end - 1)) ?? "";
    if (inner !== undefined) found.unit ??= inner.slice(outer.length);
    else if (second) found.comma ??= text[second.start - 1] === "," ? "," : ", ";
    if (first.key !== undefined) {
      const head = text.slice(first.start, first.node.start);
      found.colon ??= head.slice(head.lastIndexOf('"') + 1).replace(/[\r\n]\s*/g, " ");
    }
    if (found.unit !== undefined && found.colon) break;
  }
  const layout = { ...newLayout(found.unit ?? (root.members?.length ? "" : unit)), ...found };
  layout.eol = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  layout.colon = found.colon ?? (layout.comma === "," ? ":" : ": ");
  layout.comma = found.comma ?? (layout.colon.endsWith(" ") ? ", " : ",");
  return layout;
}
