// One quick pass that finds a text's brackets, numbers, comments and trailing commas. An object for
// each would take many times the memory of the value itself, so these are lists of offsets.

import { Ints } from "./ints.ts";
import * as tokens from "./tokens.ts";

// As constants of this module they are folded into the loop.
const { COMMA, MINUS, QUOTE, SLASH, SPACE } = tokens;
const { closes, commentEnd, decimalEnd, isDigit, opens, stringEnd, wordEnd } = tokens;

/** Far beyond real data, and well within every runtime's stack. */
export const DEEPEST = 1000;

/** A node is an array or an object. Nodes are numbered in the order in which they open. */
export interface Outline {
  /** Where the value stands. */
  start: number;
  end: number;
  /** For each node: where it starts, where it ends, and the first node that is not inside it. */
  starts: Int32Array;
  ends: Int32Array;
  nexts: Int32Array;
  /** How many members each node has. */
  counts: Int32Array;
  /** Where each number starts that a double may not hold: it is long, or has an exponent. */
  longNumbers: Int32Array;
  /** The start and end of each stretch that strict JSON would not have, in order. */
  extras: Int32Array;
}

/** Leaves most faults for `JSON.parse` to find. `undefined` for a bad comment, or too deep a text. */
export function outlineOf(text: string): Outline | undefined {
  const [starts, ends, nexts, counts] = [new Ints(), new Ints(), new Ints(), new Ints()];
  // Growing them would interrupt the loop, and room that is never used takes no memory.
  for (const list of [starts, ends, nexts, counts]) list.clear(text.length >> 4);
  const [longNumbers, extras, open] = [new Ints(), new Ints(), new Ints()];
  let start = -1;
  let end = 0;
  /** The first character of the last token, and whether a value ends right before a last comma. */
  let last = 0;
  let mayTrail = false;
  /** In the innermost node. Until a node closes, its place in `counts` keeps those of its parent. */
  let commas = 0;
  for (let at = 0; at < text.length;) {
    const code = text.charCodeAt(at);
    if (code <= SPACE) {
      at++;
      continue;
    }
    const from = at++;
    if (code === QUOTE) at = stringEnd(text, from);
    else if (code === COMMA) {
      mayTrail = !opens(last);
      commas++;
    } else if (code === SLASH) {
      if ((at = commentEnd(text, from)) < 0) return undefined;
      extras.push(from);
      extras.push(at);
      continue;
    } else if (opens(code)) {
      if (open.length === DEEPEST) return undefined;
      open.push(starts.length);
      starts.push(from);
      ends.push(0);
      nexts.push(0);
      counts.push(commas);
      commas = 0;
    } else if (closes(code)) {
      if (open.length === 0) return undefined;
      const node = open.items[--open.length]!;
      ends.items[node] = at;
      nexts.items[node] = starts.length;
      const count = last === COMMA || opens(last) ? commas : commas + 1;
      commas = counts.items[node]!;
      counts.items[node] = count;
      if (last === COMMA && mayTrail) addComma(extras, end - 1);
    } else if (code === MINUS || isDigit(code)) {
      at = decimalEnd(text, from);
      const exponent = text[at] === "e" || text[at] === "E";
      if (exponent) at = wordEnd(text, at);
      if (exponent || at - from > 15) longNumbers.push(from);
    }
    if (start < 0) start = from;
    end = at;
    last = code;
  }
  return {
    start,
    end,
    starts: starts.all,
    ends: ends.all,
    nexts: nexts.all,
    counts: counts.all,
    longNumbers: longNumbers.all,
    extras: extras.all,
  };
}

/** That a comma trails shows only after the comments that follow it. */
function addComma(extras: Ints, comma: number): void {
  extras.push(0);
  extras.push(0);
  const { items, length } = extras;
  let place = length - 2;
  while (place > 0 && items[place - 2]! > comma) place -= 2;
  items.copyWithin(place + 2, place, length - 2);
  items[place] = comma;
  items[place + 1] = comma + 1;
}
