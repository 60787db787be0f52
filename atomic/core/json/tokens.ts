// Steps over the tokens of a text, without checking them.

export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const SLASH = 0x2f;
export const COLON = 0x3a;
const STAR = 0x2a;
const DOT = 0x2e;
const BACKSLASH = 0x5c;

export const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
/** `[` and `{` differ in one bit, and so do `]` and `}`. */
export const opens = (code: number): boolean => (code | 0x20) === 0x7b;
export const closes = (code: number): boolean => (code | 0x20) === 0x7d;

const REST_OF_LINE = /[^\r\n]*/y;

export function lineEnd(text: string, at: number): number {
  REST_OF_LINE.lastIndex = at;
  REST_OF_LINE.test(text);
  return REST_OF_LINE.lastIndex;
}

/** A line comment ends before its line break. -1 if no whole comment starts at this slash. */
export function commentEnd(text: string, start: number): number {
  const second = text.charCodeAt(start + 1);
  if (second === SLASH) return lineEnd(text, start);
  const close = second === STAR ? text.indexOf("*/", start + 2) : -1;
  return close < 0 ? -1 : close + 2;
}

/** A string that is never closed ends with the text. */
export function stringEnd(text: string, start: number): number {
  // Most strings are too short to be worth a call of `indexOf`.
  const far = Math.min(start + 32, text.length);
  let at = start + 1;
  for (; at < far; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === BACKSLASH) at++;
  }
  for (; (at = text.indexOf('"', at)) >= 0; at++) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return text.length;
}

/** The end of a number, or else the start of its exponent. */
export function decimalEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (!isDigit(code) && code !== DOT) return at;
  }
  return text.length;
}

/** The end of a number, `true`, `false` or `null`. */
export function wordEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === SLASH || closes(code)) return at;
    // Only in a malformed text, whose depth must be known all the same.
    if (code === QUOTE || opens(code)) return at;
  }
  return text.length;
}

/** Skips white space, comments, commas and colons in a valid text. */
export function nextToken(text: string, at: number): number {
  for (;;) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === COLON) at++;
    else if (code === SLASH) at = commentEnd(text, at);
    else return at;
  }
}
