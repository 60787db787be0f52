// A JSON parser that remembers where each value stands, and says why it stops. The runtimes' own
// parsers do neither, and each words its errors differently.

import { quote } from "../../../runtime/failure.ts";

/** Far beyond real data, and well within every runtime's stack. */
export const DEEPEST = 1000;

export interface Member {
  /** Missing in an array. */
  key: string | undefined;
  /** Where it starts, with its key. */
  start: number;
  node: JsonNode;
}

export interface JsonNode {
  start: number;
  end: number;
  value: unknown;
  members: Member[] | undefined;
}

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?(?![\d.xXeE])/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const WORDS = new Map<string, unknown>([["true", true], ["false", false], ["null", null]]);

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}

class Parser {
  #text: string;
  #file: string;
  #at = 0;
  numbers: JsonNode[] = [];

  constructor(text: string, file: string) {
    this.#text = text;
    this.#file = file;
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
    if (/^(\/[/*]|#)/.test(rest)) return this.#fail("JSON does not allow comments; remove them");
    if (/^['‘’“”]/.test(rest)) return this.#fail('JSON strings take plain double quotes (")');
    const word = /^(NaN|-?Infinity|undefined)/.exec(rest)?.[0];
    if (word) return this.#fail(`JSON has no ${word}`);
    const point = rest.codePointAt(0)!;
    const found = point > 32 && point < 127
      ? `'${rest[0]}'`
      : `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
    return this.#fail(`expected ${expected}, but found ${found}`);
  }

  /** Skips white space, and returns the next character. */
  #peek(): string | undefined {
    for (;; this.#at++) {
      const char = this.#text[this.#at];
      if (char !== " " && char !== "\n" && char !== "\r" && char !== "\t") return char;
    }
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at++;
    let plain = true;
    for (let code; (code = text.charCodeAt(this.#at)) !== 0x22; this.#at++) {
      if (this.#at >= text.length) throw this.#unexpected("a closing quote");
      if (code < 32) {
        throw this.#fail("a string holds a line break or control character; escape it");
      }
      if (code !== 0x5c) continue;
      const escape = matchAt(ESCAPE, text, this.#at);
      if (!escape) throw this.#fail("a backslash starts no escape; write it as \\\\");
      this.#at += escape.length - 1;
      plain = false;
    }
    this.#at++;
    return plain ? text.slice(start + 1, this.#at - 1) : JSON.parse(text.slice(start, this.#at));
  }

  #key(): string {
    if (this.#peek() !== '"') throw this.#unexpected("a key in double quotes");
    const key = this.#string();
    if (this.#peek() !== ":") throw this.#unexpected("':'");
    this.#at++;
    return key;
  }

  #members(close: string, depth: number): Member[] {
    if (depth >= DEEPEST) throw this.#fail(`it is nested more than ${DEEPEST} levels deep`);
    const members: Member[] = [];
    this.#at++;
    while (this.#peek() !== close) {
      if (members.length > 0) {
        if (this.#peek() !== ",") throw this.#unexpected(`',' or '${close}'`);
        const comma = this.#at++;
        if (this.#peek() === close) {
          this.#at = comma;
          throw this.#fail("JSON does not allow a trailing comma; remove it");
        }
      }
      const start = this.#at;
      const key = close === "}" ? this.#key() : undefined;
      members.push({ key, start, node: this.#node(depth + 1) });
    }
    this.#at++;
    return members;
  }

  #node(depth: number): JsonNode {
    const char = this.#peek();
    const node: JsonNode = { start: this.#at, end: 0, value: undefined, members: undefined };
    if (char === "[") {
      node.members = this.#members("]", depth);
      node.value = node.members.map((member) => member.node.value);
    } else if (char === "{") {
      node.members = this.#members("}", depth);
      // Unlike assignment, this makes `__proto__` an ordinary key.
      node.value = Object.fromEntries(node.members.map(({ key, node }) => [key!, node.value]));
    } else if (char === '"') node.value = this.#string();
    else {
      const literal = matchAt(NUMBER, this.#text, this.#at) ??
        [...WORDS.keys()].find((word) => this.#text.startsWith(word, this.#at));
      if (literal === undefined && /\d/.test(char ?? "")) throw this.#fail("a number is malformed");
      if (literal === undefined) throw this.#unexpected("a value");
      this.#at += literal.length;
      node.value = WORDS.has(literal) ? WORDS.get(literal) : Number(literal);
      if (typeof node.value === "number") this.numbers.push(node);
    }
    node.end = this.#at;
    return node;
  }

  document(): JsonNode {
    if (this.#peek() === undefined) {
      throw this.#fail("the file is empty; remove it, or give it a value such as {}");
    }
    const root = this.#node(0);
    if (this.#peek() !== undefined) throw this.#unexpected("the end of the file");
    return root;
  }
}

export interface JsonDocument {
  text: string;
  root: JsonNode;
  numbers: JsonNode[];
}

/** `file` is for the `SyntaxError`. */
export function parseDocument(text: string, file: string): JsonDocument {
  const parser = new Parser(text, file);
  return { text, root: parser.document(), numbers: parser.numbers };
}

function tooDeep(text: string): boolean {
  for (let i = 0, depth = 0, quoted = false; i < text.length; i++) {
    const char = text[i];
    if (char === '"') quoted = !quoted;
    else if (quoted) i += char === "\\" ? 1 : 0;
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > DEEPEST) return true;
  }
  return false;
}

/** Just the value, at the speed of `JSON.parse`. */
export function parseJson(text: string, file: string): unknown {
  try {
    if (!tooDeep(text)) return JSON.parse(text);
  } catch {
    // Our own parser finds the fault, and words it.
  }
  return parseDocument(text, file).root.value;
}
