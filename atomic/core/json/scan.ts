// Checks that a text is JSON, with comments and trailing commas allowed. It builds no value and
// does not recurse, so no text is too large or too deep for it.

import { Ints } from "./ints.ts";
import type { Outline } from "./outline.ts";
import { malformed, unexpected } from "./syntax_errors.ts";
import * as tokens from "./tokens.ts";

// Constants of its own are folded into the loops; imported ones are looked up each time.
const { TAB, LF, CR, SPACE, QUOTE, STAR, PLUS, COMMA, MINUS, DOT, SLASH, ZERO, COLON } = tokens;
const { OPEN_ARRAY, BACKSLASH, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT } = tokens;
const { commentEnd, isDigit } = tokens;

/** Far beyond real data, and well within every runtime's stack. */
export const DEEPEST = 1000;

/** What the text holds, as far as it has been scanned. */
export class Census {
  values = 0;
  arrays = 0;
  objects = 0;
  emptyObjects = 0;
  keys = 0;
  /** Keys that may be array indexes. */
  digitKeys = 0;
  strings = 0;
  /** In strings and keys. */
  characters = 0;
  /** Numbers that may be no small integers. */
  doubles = 0;
  longestArray = 0;
  widestObject = 0;
}

export interface ScanOptions {
  deepest?: number;
  /** Is filled in. */
  outline?: Outline;
  /** Is called now and then, and at the end. It may throw to stop the scan. */
  watch?: (census: Census) => void;
}

export interface Scanned {
  /** Where the value stands. */
  start: number;
  end: number;
  /** The start and end of each comment and trailing comma, in order. */
  extras: Ints;
  census: Census;
}

const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
// deno-lint-ignore no-control-regex
const PLAIN_RUN = /[^"\\\0-\x1f]*/y;
/** After this many characters a string is worth the call of a regular expression. */
const LONG_STRING = 48;
const WORDS = ["true", "false", "null"];

class Scanner {
  #text: string;
  #file: string;
  #outline: Outline | undefined;
  #extras = new Ints();
  #census = new Census();

  constructor(text: string, file: string, outline: Outline | undefined) {
    this.#text = text;
    this.#file = file;
    this.#outline = outline;
  }

  #fail(at: number, why: string): SyntaxError {
    return malformed(this.#text, this.#file, at, why);
  }

  #unexpected(at: number, expected: string): SyntaxError {
    return this.#fail(at, unexpected(this.#text, at, expected));
  }

  /** -1 at the end. Reading past it even once would slow every later read. */
  #code(at: number): number {
    return at < this.#text.length ? this.#text.charCodeAt(at) : -1;
  }

  /** Skips white space and comments. */
  #skip(at: number): number {
    for (;;) {
      const code = this.#code(at);
      if (code > SLASH) return at;
      if (code === SPACE || code === LF || code === CR || code === TAB) at++;
      else if (code !== SLASH) return at;
      else if (this.#code(at + 1) !== SLASH && this.#code(at + 1) !== STAR) return at;
      else at = this.#comment(at);
    }
  }

  #comment(start: number): number {
    const end = commentEnd(this.#text, start);
    if (end < 0) throw this.#fail(start, "a comment is never closed with */; was it cut short?");
    // The zeros that a power cut leaves could otherwise hide the entries that they replace.
    const nul = this.#text.slice(start, end).indexOf("\0");
    if (nul >= 0) throw this.#fail(start + nul, "a comment holds a NUL character");
    this.#extras.push(start);
    this.#extras.push(end);
    return end;
  }

  #string(start: number): number {
    const text = this.#text;
    let at = start + 1;
    for (let code, run = 0; (code = this.#code(at)) !== QUOTE;) {
      if (code < 0) throw this.#unexpected(at, "a closing quote");
      if (code < SPACE) {
        throw this.#fail(at, "a string holds a line break or control character; escape it");
      }
      if (code !== BACKSLASH && run++ < LONG_STRING) {
        at++;
        continue;
      }
      const pattern = code === BACKSLASH ? ESCAPE : PLAIN_RUN;
      pattern.lastIndex = at;
      if (!pattern.test(text)) {
        throw this.#fail(at, "a backslash starts no escape; write it as \\\\");
      }
      at = pattern.lastIndex;
    }
    this.#census.characters += at - start - 1;
    return at + 1;
  }

  /** Returns where the key's value starts. */
  #key(start: number): number {
    if (this.#code(start) !== QUOTE) throw this.#unexpected(start, "a key in double quotes");
    const first = this.#code(start + 1);
    this.#census.keys++;
    if (isDigit(first) || (first === BACKSLASH && this.#text.startsWith("u003", start + 2))) {
      this.#census.digitKeys++;
    }
    const colon = this.#skip(this.#string(start));
    if (this.#code(colon) !== COLON) throw this.#unexpected(colon, "':'");
    return this.#skip(colon + 1);
  }

  /** Skips at least one digit of the number at `start`. */
  #digits(at: number, start: number): number {
    if (!isDigit(this.#code(at))) throw this.#badNumber(start);
    do at++; while (isDigit(this.#code(at)));
    return at;
  }

  #badNumber(start: number): SyntaxError {
    if (this.#code(start) === MINUS) return this.#unexpected(start, "a value");
    return this.#fail(start, "a number is malformed");
  }

  #number(start: number): number {
    let at = this.#code(start) === MINUS ? start + 1 : start;
    at = this.#code(at) === ZERO ? at + 1 : this.#digits(at, start);
    const wholeEnd = at;
    if (this.#code(at) === DOT) at = this.#digits(at + 1, start);
    const exponent = (this.#code(at) | 0x20) === 0x65;
    if (exponent) {
      const sign = this.#code(++at);
      at = this.#digits(sign === PLUS || sign === MINUS ? at + 1 : at, start);
    }
    const next = this.#code(at);
    const letter = next | 0x20;
    if (isDigit(next) || next === DOT || letter === 0x65 || letter === 0x78) {
      throw this.#badNumber(start);
    }
    if (at > wholeEnd || at - start > 9 || this.#code(start) === MINUS) this.#census.doubles++;
    if (exponent || at - start > 15) this.#outline?.longNumbers.push(start);
    else this.#outline?.shortNumbers.push(start);
    return at;
  }

  #scalar(start: number, code: number): number {
    if (code === MINUS || isDigit(code)) return this.#number(start);
    if (code === QUOTE) {
      this.#census.strings++;
      return this.#string(start);
    }
    for (const word of WORDS) {
      if (code === word.charCodeAt(0) && this.#text.startsWith(word, start)) {
        return start + word.length;
      }
    }
    throw this.#unexpected(start, "a value");
  }

  /** Returns where the next member starts, or the closing bracket stands. */
  #separator(lastEnd: number, close: number): number {
    const comma = this.#skip(lastEnd);
    if (this.#code(comma) === close) return comma;
    if (this.#code(comma) !== COMMA) {
      throw this.#unexpected(comma, `',' or '${String.fromCharCode(close)}'`);
    }
    const before = this.#extras.length;
    const next = this.#skip(comma + 1);
    if (this.#code(next) === close) {
      // One extra for the comma and the comments after it.
      this.#extras.length = before;
      this.#extras.push(comma);
      this.#extras.push(next);
    }
    return next;
  }

  #count(close: number, members: number): void {
    const census = this.#census;
    if (close === CLOSE_ARRAY) {
      census.arrays++;
      census.longestArray = Math.max(census.longestArray, members);
    } else {
      census.objects++;
      if (members === 0) census.emptyObjects++;
      census.widestObject = Math.max(census.widestObject, members);
    }
  }

  /** Returns where the value that starts at `at` ends. */
  #value(at: number, { deepest = DEEPEST, watch }: ScanOptions): number {
    // The innermost open node: its number, its closing bracket, and its members so far.
    let node = 0;
    let close = 0;
    let members = 0;
    const outer = new Ints();
    for (let place = 0;;) {
      if ((++this.#census.values & 0xffff) === 0) watch?.(this.#census);
      const code = this.#code(at);
      let lastEnd = at + 1;
      if (code === OPEN_ARRAY || code === OPEN_OBJECT) {
        if (outer.length >= deepest * 3) {
          throw this.#fail(at, `it is nested more than ${deepest} levels deep`);
        }
        outer.push(node);
        outer.push(close);
        outer.push(members);
        node = this.#outline?.open(at, place) ?? 0;
        close = code === OPEN_ARRAY ? CLOSE_ARRAY : CLOSE_OBJECT;
        members = 0;
        at = this.#skip(lastEnd);
      } else {
        lastEnd = this.#scalar(at, code);
        if (outer.length === 0) return lastEnd;
        at = this.#separator(lastEnd, close);
      }
      while (this.#code(at) === close) {
        this.#outline?.close(node, lastEnd, at + 1);
        this.#count(close, members);
        lastEnd = at + 1;
        members = outer.items[--outer.length]!;
        close = outer.items[--outer.length]!;
        node = outer.items[--outer.length]!;
        if (outer.length === 0) return lastEnd;
        at = this.#separator(lastEnd, close);
      }
      place = close === CLOSE_ARRAY ? members : at;
      members++;
      if (close === CLOSE_OBJECT) at = this.#key(at);
    }
  }

  document(options: ScanOptions): Scanned {
    const { length } = this.#text;
    const start = this.#skip(0);
    if (start === length && this.#extras.length === 0) {
      throw this.#fail(start, "the file is empty; remove it, or give it a value such as {}");
    }
    const end = this.#value(start, options);
    const rest = this.#skip(end);
    if (rest < length) throw this.#unexpected(rest, "the end of the file");
    options.watch?.(this.#census);
    return { start, end, extras: this.#extras, census: this.#census };
  }
}

/** `file` is for the `SyntaxError`. */
export function scan(text: string, file: string, options: ScanOptions = {}): Scanned {
  return new Scanner(text, file, options.outline).document(options);
}
