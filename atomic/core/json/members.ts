// The members of one array or object of the old text.

import { Ints } from "./ints.ts";
import type { JsonDocument } from "./parse.ts";
import * as tokens from "./tokens.ts";

const { OPEN_ARRAY, OPEN_OBJECT, QUOTE } = tokens;
const { nextToken, scalarAt, scalarEnd, spells, stringAt, stringEnd } = tokens;

/** Stands for no node, and for no member. */
export const NONE = -1;

/** One table serves one node after another, so that small nodes allocate nothing. */
export class Members {
  readonly document: JsonDocument;
  node = NONE;
  array = false;
  count = 0;
  #starts = new Ints();
  /** For a member that is a node, the complement of its number. */
  #ends = new Ints();
  #keyEnds = new Ints();
  #valueStarts = new Ints();

  constructor(document: JsonDocument) {
    this.document = document;
  }

  /** Finds the first `most` members of `node`. */
  read(node: number, most: number = 2 ** 30): void {
    const { text, outline } = this.document;
    const lastEnd = outline.lastEnd(node);
    this.node = node;
    this.array = text.charCodeAt(outline.start(node)) === OPEN_ARRAY;
    this.#starts.length =
      this.#ends.length =
      this.#keyEnds.length =
      this.#valueStarts.length =
        0;
    let child = node + 1;
    for (let at = outline.start(node) + 1; at < lastEnd && this.#starts.length < most;) {
      at = nextToken(text, at);
      this.#starts.push(at);
      if (!this.array) {
        at = stringEnd(text, at);
        this.#keyEnds.push(at);
        at = nextToken(text, at);
        this.#valueStarts.push(at);
      }
      const code = text.charCodeAt(at);
      if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
        this.#ends.push(~child);
        at = outline.end(child);
        child = outline.next(child);
      } else {
        at = scalarEnd(text, at);
        this.#ends.push(at);
      }
    }
    this.count = this.#starts.length;
  }

  /** Where member `i` starts, with its key. */
  start(i: number): number {
    return this.#starts.items[i]!;
  }

  keyEnd(i: number): number {
    return this.#keyEnds.items[i]!;
  }

  valueStart(i: number): number {
    return (this.array ? this.#starts : this.#valueStarts).items[i]!;
  }

  end(i: number): number {
    const end = this.#ends.items[i]!;
    return end < 0 ? this.document.outline.end(~end) : end;
  }

  /** The node that member `i` is, or `NONE`. */
  child(i: number): number {
    const end = this.#ends.items[i]!;
    return end < 0 ? ~end : NONE;
  }

  /** Gap `i` is what stands before member `i`. Gap `count` stands before the closing bracket. */
  gapStart(i: number): number {
    return i === 0 ? this.document.outline.start(this.node) + 1 : this.end(i - 1);
  }

  gapEnd(i: number): number {
    return i === this.count ? this.document.outline.end(this.node) - 1 : this.start(i);
  }

  gap(i: number): string {
    return this.document.text.slice(this.gapStart(i), this.gapEnd(i));
  }

  key(i: number): string {
    return stringAt(this.document.text, this.start(i), this.keyEnd(i));
  }

  hasKey(i: number, key: string): boolean {
    return spells(this.document.text, this.start(i), this.keyEnd(i), key);
  }

  /** What the callback got for member `i`. */
  value(i: number): unknown {
    const end = this.#ends.items[i]!;
    const { text, originals } = this.document;
    return end < 0 ? originals[~end] : scalarAt(text, this.valueStart(i), end);
  }

  hasValue(i: number, value: unknown): boolean {
    if (typeof value !== "string") return this.value(i) === value;
    const { text } = this.document;
    const start = this.valueStart(i);
    return text.charCodeAt(start) === QUOTE && spells(text, start, this.end(i), value);
  }

  /** Whether there is a comment or a trailing comma in the node, at any depth. */
  hasExtras(): boolean {
    const { extras: { items, length }, outline } = this.document;
    let low = 0;
    for (let high = length; low < high;) {
      const middle = (low + high) >>> 1;
      if (items[middle]! <= outline.start(this.node)) low = middle + 1;
      else high = middle;
    }
    return low < length && items[low]! < outline.end(this.node);
  }
}
