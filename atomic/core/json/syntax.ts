// Says where JSON with comments and trailing commas is malformed, and why. The runtimes' own parsers
// each word that differently. It builds no value and does not recurse, so no text is too much for it.

import { quote } from "../../../runtime/failure.ts";
import { Ints } from "./ints.ts";
import { DEEPEST } from "./outline.ts";
import { commentEnd, lineEnd, SPACE } from "./tokens.ts";

const NUMBER_OR_WORD = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\d.xXeE])|true|false|null/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
// deno-lint-ignore no-control-regex
const PLAIN_RUN = /[^"\\\0-\x1f]*/y;

class Checker {
  #text: string;
  #file: string;
  #lenient: boolean;
  #at = 0;

  constructor(text: string, file: string, lenient: boolean) {
    this.#text = text;
    this.#file = file;
    this.#lenient = lenient;
  }

  #fail(why: string): SyntaxError {
    let line = 1;
    let start = 0;
    for (const end of this.#text.slice(0, this.#at).matchAll(/\r\n?|\n/g)) {
      line++;
      start = end.index + end[0].length;
    }
    const where = `${quote(this.#file)} at line ${line}, column ${this.#at - start + 1}`;
    return new SyntaxError(`Invalid JSON in ${where}: ${why}`);
  }

  #unexpected(expected: string): SyntaxError {
    const rest = this.#text.slice(this.#at, this.#at + 9);
    if (rest === "") return this.#fail(`it ends where ${expected} should come; was it cut short?`);
    if (rest === "/") return this.#fail("it ends in half a comment mark; was it cut short?");
    if (/^\/\*/.test(rest)) return this.#fail("a comment is never closed; was it cut short?");
    if (rest[0] === "#") return this.#fail("comments start with // or /*, not with #");
    if (/^['‘’“”]/.test(rest)) return this.#fail('JSON strings take plain double quotes (")');
    const word = /^(NaN|-?Infinity|undefined)/.exec(rest)?.[0];
    if (word) return this.#fail(`JSON has no ${word}`);
    const point = rest.codePointAt(0)!;
    const found = point > 32 && point < 127
      ? `'${rest[0]}'`
      : `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
    return this.#fail(`expected ${expected}, but found ${found}`);
  }

  #take(pattern: RegExp): boolean {
    pattern.lastIndex = this.#at;
    if (!pattern.test(this.#text)) return false;
    this.#at = pattern.lastIndex;
    return true;
  }

  /** Skips white space and comments, and returns the next character. */
  #peek(): string | undefined {
    const text = this.#text;
    for (;;) {
      const char = text[this.#at];
      if (char === " " || char === "\n" || char === "\r" || char === "\t") this.#at++;
      else if (char === "/" || (char === "#" && this.#lenient)) {
        const end = (char === "/" ? commentEnd : lineEnd)(text, this.#at);
        if (end < 0) return char;
        // The zeros that a power cut leaves could otherwise hide the entries that they replace.
        const nul = text.slice(this.#at, end).indexOf("\0");
        this.#at = nul < 0 ? end : this.#at + nul;
        if (nul >= 0) throw this.#fail("a comment holds a NUL character");
      } else return char;
    }
  }

  #string(): void {
    this.#at++;
    while (this.#take(PLAIN_RUN) && this.#text[this.#at] !== '"') {
      if (this.#at === this.#text.length) throw this.#unexpected("a closing quote");
      if (this.#text.charCodeAt(this.#at) < SPACE) {
        throw this.#fail("a string holds a line break or control character; escape it");
      }
      if (!this.#take(ESCAPE)) throw this.#fail("a backslash starts no escape; write it as \\\\");
    }
    this.#at++;
  }

  #key(): void {
    if (this.#peek() !== '"') throw this.#unexpected("a key in double quotes");
    this.#string();
    if (this.#peek() !== ":") throw this.#unexpected("':'");
    this.#at++;
  }

  #scalar(char: string | undefined): void {
    if (char === '"') return this.#string();
    if (this.#take(NUMBER_OR_WORD)) return;
    throw /\d/.test(char ?? "") ? this.#fail("a number is malformed") : this.#unexpected("a value");
  }

  #value(): void {
    // For each open bracket, 1 if it is an object's.
    const open = new Ints();
    const close = (): string => open.items[open.length - 1] ? "}" : "]";
    for (;;) {
      const char = this.#peek();
      let opened = char === "[" || char === "{";
      if (opened) {
        if (open.length >= DEEPEST && !this.#lenient) {
          throw this.#fail(`it is nested more than ${DEEPEST} levels deep`);
        }
        open.push(char === "{" ? 1 : 0);
        this.#at++;
      } else this.#scalar(char);
      for (;; opened = false, open.length--, this.#at++) {
        if (open.length === 0) return;
        if (!opened && this.#peek() !== close()) {
          if (this.#peek() !== ",") throw this.#unexpected(`',' or '${close()}'`);
          this.#at++;
        }
        if (this.#peek() !== close()) break;
      }
      if (close() === "}") this.#key();
    }
  }

  document(): void {
    if (this.#peek() === undefined) {
      throw this.#fail("the file is empty; remove it, or give it a value such as {}");
    }
    this.#value();
    if (this.#peek() !== undefined) throw this.#unexpected("the end of the file");
  }
}

/**
 * Throws a `SyntaxError` that names `file`. `lenient` lets pass what cannot be read but is no damage:
 * any depth, and comments that start with `#`.
 */
export function checkSyntax(text: string, file: string, lenient = false): void {
  new Checker(text, file, lenient).document();
}
