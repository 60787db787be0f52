// Keeps the numbers that JavaScript cannot hold. The callback sees each as the nearest double, so
// that double stands for the number in the file, unless it could stand for two.

import { Failure } from "../../../runtime/failure.ts";
import type { JsonDocument } from "./parse.ts";
import { closes, isDigit, MINUS, nextToken, opens, QUOTE, stringEnd, wordEnd } from "./tokens.ts";

/** The same for all spellings of one decimal number. */
function canonical(literal: string): string {
  const [, whole = "", fraction = "", exponent = "0"] =
    /(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?/i.exec(literal) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  if (end === 0) return whole && "0";
  return `${digits.slice(0, end)}e${Number(exponent) - fraction.length + digits.length - end}`;
}

function refused(literal: string, why: string): Failure {
  const shown = literal.length > 40 ? `${literal.slice(0, 40)}…` : literal;
  return new Failure(
    "ERANGE",
    `JavaScript cannot hold its number ${shown} exactly, and ${why}; ` +
      "store that number as a string, or use updateText",
  );
}

function isExact(literal: string, value: number): boolean {
  const plain = String(value);
  return literal === plain || canonical(literal) === canonical(plain);
}

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

function hashOf(value: number): number {
  // The sum makes one zero of the two.
  double[0] = value + 0;
  const mixed = Math.imul(halves[0]! ^ Math.imul(halves[1]!, 0x9e3779b1), 0x85ebca6b);
  return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 1;
}

/**
 * A hash table from a double to a long number in the file that rounds to it. A `Map` of millions
 * would fill the heap. Whether such a number is exact is costly to tell, so it waits until asked.
 */
class Table {
  #text: string;
  #values: Float64Array;
  /** Where the number starts, plus one. Zero marks an empty row. */
  #places: Int32Array;
  #ambiguous: Uint8Array;

  constructor({ text, outline: { longNumbers, start, end } }: JsonDocument) {
    const rows = Math.ceil(longNumbers.length * 1.5);
    this.#text = text;
    this.#values = new Float64Array(rows);
    this.#places = new Int32Array(rows);
    this.#ambiguous = new Uint8Array(rows);
    for (const at of longNumbers) this.#note(at, true);
    // A short number can round to the same double as a long one.
    for (let at = start, long = 0; at < end; at = nextToken(text, at)) {
      const code = text.charCodeAt(at);
      if (at === longNumbers[long]) long++;
      else if (code === MINUS || isDigit(code)) this.#note(at, false);
      if (opens(code) || closes(code)) at++;
      else at = code === QUOTE ? stringEnd(text, at) : wordEnd(text, at);
    }
  }

  /** The row that has `value`, or else the empty one that would. */
  #row(value: number): number {
    const rows = this.#places.length;
    let row = Math.floor(hashOf(value) / 2 ** 31 * rows);
    while (this.#places[row] !== 0 && this.#values[row] !== value) if (++row === rows) row = 0;
    return row;
  }

  #literal(row: number): string {
    const start = this.#places[row]! - 1;
    return this.#text.slice(start, wordEnd(this.#text, start));
  }

  #note(start: number, long: boolean): void {
    const literal = this.#text.slice(start, wordEnd(this.#text, start));
    const value = Number(literal);
    const row = this.#row(value);
    if (this.#places[row] !== 0) {
      const other = this.#literal(row);
      if (literal === other) return;
      if (canonical(literal) !== canonical(other)) this.#ambiguous[row] = 1;
      if (isExact(literal, value)) return;
    } else if (!long) return;
    this.#values[row] = value;
    this.#places[row] = start + 1;
  }

  /** The number in the file that `value` stands for, if that is not exactly `value`. */
  inexact(value: number): string | undefined {
    const row = this.#row(value);
    if (this.#places[row] === 0) return undefined;
    const literal = this.#literal(row);
    return isExact(literal, value) ? undefined : literal;
  }

  /** Whether different numbers in the file round to `value`. */
  isAmbiguous(value: number): boolean {
    return this.#ambiguous[this.#row(value)] === 1;
  }
}

/** So many searches of the old value take less time than making the table does. */
const SEARCHES = 4;

/** For a document that has long numbers. */
export class Numbers {
  #document: JsonDocument;
  #table: Table | undefined;
  #searches = 0;

  constructor(document: JsonDocument) {
    this.#document = document;
  }

  /** `undefined` if no long number in the file can round to `value`. */
  #tableFor(value: number): Table | undefined {
    const { snapshot } = this.#document.root;
    if (this.#searches++ < SEARCHES && snapshot?.holds(value) === false) return undefined;
    return this.#table ??= new Table(this.#document);
  }

  isAmbiguous(value: number): boolean {
    return this.#tableFor(value)?.isAmbiguous(value) ?? false;
  }

  /** How to write `value` in the place of `old`, or `undefined` for the usual way. */
  spell(value: number, old: unknown): string | undefined {
    const inexact = this.#tableFor(value)?.inexact(value);
    if (inexact && (this.isAmbiguous(value) || Number.isSafeInteger(value))) {
      throw refused(inexact, "cannot tell it from another number in the update");
    }
    if (!inexact && typeof old === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      const replaced = this.#tableFor(old)?.inexact(old);
      if (replaced) throw refused(replaced, "the callback put another such number in its place");
    }
    return inexact;
  }
}
