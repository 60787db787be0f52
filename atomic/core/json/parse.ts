// Turns JSON with comments and trailing commas into a value. Our scan finds and words the faults,
// and the runtime's parser, which is much faster than any other, builds the value.

import type { Ints } from "./ints.ts";
import { checkReadable, UpdateBudget } from "./memory.ts";
import { Outline } from "./outline.ts";
import { Output } from "./output.ts";
import { scan, type Scanned } from "./scan.ts";
import { OPEN_ARRAY, stringAt, stringEnd } from "./tokens.ts";

export interface JsonDocument extends Pick<Scanned, "extras" | "census"> {
  text: string;
  root: { start: number; end: number; value: unknown };
  outline: Outline;
  /** The array or object that each node became. By these a callback's moves are followed. */
  originals: unknown[];
  budget: UpdateBudget;
}

function valueOf(text: string, { items, length }: Ints): unknown {
  const strict = new Output(text);
  let at = 0;
  for (let i = 0; i < length; i += 2) {
    strict.copy(at, items[i]!);
    at = items[i + 1]!;
  }
  strict.copy(at, text.length);
  return JSON.parse(strict.finish());
}

/** A node under a key that comes again gets a wrong value, or none. It is never asked for. */
function originalsOf(text: string, outline: Outline, root: unknown): unknown[] {
  const originals: unknown[] = new Array(outline.count).fill(undefined);
  originals[0] = root;
  for (let node = 0; node < outline.count; node++) {
    const parent = originals[node] as Record<string | number, unknown> | null | undefined;
    const array = text.charCodeAt(outline.start(node)) === OPEN_ARRAY;
    for (let child = node + 1; child < outline.next(node); child = outline.next(child)) {
      const place = outline.place(child);
      originals[child] = parent?.[array ? place : stringAt(text, place, stringEnd(text, place))];
    }
  }
  return originals;
}

/** The value, and what `reprintJson` needs. `file` is for the `SyntaxError`. */
export function parseDocument(text: string, file: string): JsonDocument {
  const outline = new Outline();
  const budget = new UpdateBudget(text);
  const { start, end, extras, census } = scan(text, file, {
    outline,
    watch: (census) => budget.check(census),
  });
  const value = valueOf(text, extras);
  const originals = originalsOf(text, outline, value);
  return { text, root: { start, end, value }, extras, census, outline, originals, budget };
}

/** Just the value. */
export function parseJson(text: string, file: string): unknown {
  return valueOf(text, scan(text, file, { watch: checkReadable }).extras);
}
