// How a JSON file is laid out, so that what is added looks like what is there.

import { integer, wrongType } from "../../../runtime/checks.ts";
import { breaksLine, marginAfter, parseGap } from "./gaps.ts";
import { Ints } from "./ints.ts";
import { Members } from "./members.ts";
import type { JsonDocument } from "./parse.ts";
import { stringEnd } from "./tokens.ts";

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

/** Adds to `found` what the first two members of a node show. */
function learn(found: Partial<Layout>, members: Members): void {
  const { document: { text, outline }, node } = members;
  const inner = marginAfter(parseGap(members.gap(0), true, false).space);
  if (inner !== undefined) {
    let lineStart = outline.ends[node]! - 1;
    while (text[lineStart - 1] === " " || text[lineStart - 1] === "\t") lineStart--;
    const outer = marginAfter(text.slice(lineStart - 1, outline.ends[node]));
    found.unit ??= inner.slice(outer?.length);
  } else if (members.count > 1) found.comma ??= text[members.start(1) - 1] === "," ? "," : ", ";
  if (members.array || found.colon) return;
  const colon = text.slice(stringEnd(text, members.start(0)), members.valueStart(0));
  found.colon = colon.includes("/") ? ": " : colon.replace(/[\r\n]\s*/g, " ");
}

/** Looks at the outermost nodes first, and stops when the rest can show no more. */
function survey(document: JsonDocument): Partial<Layout> {
  const { text, outline } = document;
  const oneLine = !breaksLine(text.slice(outline.start, outline.end));
  const keyless = !text.includes("{");
  const found: Partial<Layout> = {};
  const members = new Members(document);
  const queue = new Ints();
  if (outline.starts.length > 0) queue.push(0);
  for (let i = 0; i < queue.length; i++) {
    const node = queue.items[i]!;
    members.open(node);
    if (members.count === 0) continue;
    learn(found, members);
    if (oneLine ? found.comma : found.unit !== undefined) {
      if (found.colon || (keyless && found.comma)) break;
    }
    for (let child = node + 1; child < outline.nexts[node]!; child = outline.nexts[child]!) {
      queue.push(child);
    }
  }
  return found;
}

/** `unit` serves where the file shows no layout, as `{}` does. */
export function layoutOf(document: JsonDocument, unit: string): Layout {
  const { text, root } = document;
  const found = survey(document);
  const layout = {
    ...newLayout(found.unit ?? (root.snapshot?.values.length ? "" : unit)),
    ...found,
  };
  layout.eol = /\r\n?|\n/.exec(text)?.[0] ?? "\n";
  layout.colon = found.colon ?? (layout.comma === "," ? ":" : ": ");
  layout.comma = found.comma ?? (layout.colon.endsWith(" ") ? ", " : ",");
  return layout;
}
