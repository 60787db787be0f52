// The members of one array or object of the old text, in the text's order.

import { Ints } from "./ints.ts";
import type { JsonDocument } from "./parse.ts";
import { isSnapshot, type Snapshot } from "./snapshot.ts";
import * as tokens from "./tokens.ts";

const { QUOTE, closes, isDigit, nextToken, opens, stringEnd, wordEnd } = tokens;

/** Stands for no node, and for no member. */
export const NONE = -1;

/** One table serves one node after another, so that small nodes allocate nothing. */
export class Members {
  readonly document: JsonDocument;
  node = NONE;
  array = false;
  count = 0;
  keys: readonly string[] = [];
  /** As in a `Snapshot`. */
  values: readonly unknown[] = [];
  #starts = new Ints();
  /** For a member that is a node, the complement of its number. */
  #ends = new Ints();
  #valueStarts = new Ints();

  constructor(document: JsonDocument) {
    this.document = document;
  }

  /** Finds where the first `most` members of `node` stand. */
  locate(node: number, most: number, expected: number = most): void {
    const { text, outline } = this.document;
    const starts = this.#starts;
    const ends = this.#ends;
    const valueStarts = this.#valueStarts;
    const array = text[outline.starts[node]!] === "[";
    starts.clear(expected);
    ends.clear(expected);
    valueStarts.clear(array ? 0 : expected);
    let child = node + 1;
    for (let at = outline.starts[node]! + 1; starts.length < most;) {
      at = nextToken(text, at);
      if (closes(text.charCodeAt(at))) break;
      starts.push(at);
      if (!array) valueStarts.push(at = nextToken(text, stringEnd(text, at)));
      const code = text.charCodeAt(at);
      if (opens(code)) {
        ends.push(~child);
        at = outline.ends[child]!;
        child = outline.nexts[child]!;
      } else ends.push(at = code === QUOTE ? stringEnd(text, at) : wordEnd(text, at));
    }
    this.node = node;
    this.array = array;
    this.count = starts.length;
  }

  /** Finds all members of `node`, and takes what they were from its snapshot. */
  read(node: number, { keys, values }: Snapshot): void {
    this.locate(node, 2 ** 30, values.length);
    this.values = values;
    if (!keys) return;
    this.keys = keys;
    // JavaScript keeps the text's order, unless a key comes twice or is a number. Those come first.
    if (keys.length === this.count && !(keys[0] && isDigit(keys[0].charCodeAt(0)))) return;
    const { text } = this.document;
    const byKey = new Map<string, unknown>();
    for (let i = 0; i < keys.length; i++) byKey.set(keys[i]!, values[i]);
    this.keys = Array.from(
      this.#starts.all,
      (start): string => JSON.parse(text.slice(start, stringEnd(text, start))),
    );
    this.values = this.keys.map((key) => byKey.get(key));
  }

  /** Where member `i` starts, with its key. */
  start(i: number): number {
    return this.#starts.items[i]!;
  }

  valueStart(i: number): number {
    return (this.array ? this.#starts : this.#valueStarts).items[i]!;
  }

  end(i: number): number {
    const end = this.#ends.items[i]!;
    return end < 0 ? this.document.outline.ends[~end]! : end;
  }

  /** The node that member `i` is, or `NONE`. */
  child(i: number): number {
    const end = this.#ends.items[i]!;
    return end < 0 ? ~end : NONE;
  }

  /** Gap `i` is what stands before member `i`. Gap `count` stands before the closing bracket. */
  gapStart(i: number): number {
    return i === 0 ? this.document.outline.starts[this.node]! + 1 : this.end(i - 1);
  }

  gapEnd(i: number): number {
    return i === this.count ? this.document.outline.ends[this.node]! - 1 : this.start(i);
  }

  gap(i: number): string {
    return this.document.text.slice(this.gapStart(i), this.gapEnd(i));
  }

  /** What the callback got for member `i`. */
  value(i: number): unknown {
    const old = this.values[i];
    return isSnapshot(old) ? old.original : old;
  }

  /** Whether there is a comment or a trailing comma in the node, at any depth. */
  hasExtras(): boolean {
    const { extras, starts, ends } = this.document.outline;
    let low = 0;
    for (let high = extras.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (extras[middle]! <= starts[this.node]!) low = middle + 1;
      else high = middle;
    }
    return low < extras.length && extras[low]! < ends[this.node]!;
  }
}
