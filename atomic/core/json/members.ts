// The members of one array or object of the old text, in the text's order.

import { Ints } from "./ints.ts";
import type { JsonDocument } from "./parse.ts";
import { isSnapshot, type Snapshot } from "./snapshot.ts";
import * as tokens from "./tokens.ts";

const { QUOTE, isDigit, nextToken, opens, stringEnd, wordEnd } = tokens;

/** Stands for no node, and for no member. */
export const NONE = -1;

/**
 * One table serves one node after another, so that small nodes allocate nothing. The text is searched
 * only as far as the last member that is asked for.
 */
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
  /** Where the search goes on, and the next node that it will meet. */
  #at = 0;
  #nextNode = NONE;

  constructor(document: JsonDocument) {
    this.document = document;
  }

  /** Turns to `node`, with room for so many members. */
  open(node: number, room: number = 0): void {
    const { text, outline } = this.document;
    this.node = node;
    this.array = text[outline.starts[node]!] === "[";
    this.count = outline.counts[node]!;
    this.#at = outline.starts[node]! + 1;
    this.#nextNode = node + 1;
    this.#starts.clear(room);
    this.#ends.clear(room);
    this.#valueStarts.clear(this.array ? 0 : room);
  }

  /** Finds where the members stand, up to member `i`. */
  #locate(i: number): void {
    const { text, outline } = this.document;
    let at = this.#at;
    while (this.#starts.length <= i) {
      this.#starts.push(at = nextToken(text, at));
      if (!this.array) this.#valueStarts.push(at = nextToken(text, stringEnd(text, at)));
      const code = text.charCodeAt(at);
      if (opens(code)) {
        this.#ends.push(~this.#nextNode);
        at = outline.ends[this.#nextNode]!;
        this.#nextNode = outline.nexts[this.#nextNode]!;
      } else this.#ends.push(at = code === QUOTE ? stringEnd(text, at) : wordEnd(text, at));
    }
    this.#at = at;
  }

  #item(list: Ints, i: number): number {
    if (i >= list.length) this.#locate(i);
    return list.items[i]!;
  }

  /** Turns to `node`, and takes what its members were from its snapshot. */
  read(node: number, { keys, values }: Snapshot): void {
    this.open(node, values.length);
    this.values = values;
    if (!keys) return;
    this.keys = keys;
    // JavaScript keeps the text's order, unless a key comes twice or is a number. Those come first.
    if (keys.length === this.count && !(keys[0] && isDigit(keys[0].charCodeAt(0)))) return;
    const { text } = this.document;
    const byKey = new Map<string, unknown>();
    for (let i = 0; i < keys.length; i++) byKey.set(keys[i]!, values[i]);
    this.#locate(this.count - 1);
    this.keys = Array.from(
      this.#starts.all,
      (start): string => JSON.parse(text.slice(start, stringEnd(text, start))),
    );
    this.values = this.keys.map((key) => byKey.get(key));
  }

  /** Where member `i` starts, with its key. */
  start(i: number): number {
    return this.#item(this.#starts, i);
  }

  valueStart(i: number): number {
    return this.#item(this.array ? this.#starts : this.#valueStarts, i);
  }

  end(i: number): number {
    const end = this.#item(this.#ends, i);
    return end < 0 ? this.document.outline.ends[~end]! : end;
  }

  /** The node that member `i` is, or `NONE`. */
  child(i: number): number {
    const end = this.#item(this.#ends, i);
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
