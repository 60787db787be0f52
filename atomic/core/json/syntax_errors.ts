// Says where JSON is malformed, and why. The runtimes' own parsers each word that differently.

import { quote } from "../../../runtime/failure.ts";

export function malformed(text: string, file: string, at: number, why: string): SyntaxError {
  let line = 1;
  let start = 0;
  for (const end of text.slice(0, at).matchAll(/\r\n?|\n/g)) {
    line++;
    start = end.index + end[0].length;
  }
  const where = `${quote(file)} at line ${line}, column ${at - start + 1}`;
  return new SyntaxError(`Invalid JSON in ${where}: ${why}`);
}

/** What is wrong with the text at `at`, where `expected` should come. */
export function unexpected(text: string, at: number, expected: string): string {
  const rest = text.slice(at, at + 9);
  if (rest === "") return `it ends where ${expected} should come; was it cut short?`;
  if (rest === "/") return "it ends in half a comment mark; was it cut short?";
  if (rest[0] === "#") return "JSON does not allow comments that start with #; use //";
  if (/^['‘’“”]/.test(rest)) return 'JSON strings take plain double quotes (")';
  const word = /^(NaN|-?Infinity|undefined)/.exec(rest)?.[0];
  if (word) return `JSON has no ${word}`;
  const point = rest.codePointAt(0)!;
  const found = point > 32 && point < 127
    ? `'${rest[0]}'`
    : `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
  return `expected ${expected}, but found ${found}`;
}
