// Steps over the tokens of a text that `scan` has found valid.

export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const STAR = 0x2a;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;

export const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;

const REST_OF_LINE = /[^\r\n]*/y;

/** A line comment ends before its line break. -1 for a block comment that is never closed. */
export function commentEnd(text: string, start: number): number {
  if (text.charCodeAt(start + 1) === STAR) {
    const close = text.indexOf("*/", start + 2);
    return close < 0 ? -1 : close + 2;
  }
  REST_OF_LINE.lastIndex = start;
  REST_OF_LINE.test(text);
  return REST_OF_LINE.lastIndex;
}

/** Skips white space, comments, commas and colons. */
export function nextToken(text: string, at: number): number {
  for (;;) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === COLON) at++;
    else if (code === SLASH) at = commentEnd(text, at);
    else return at;
  }
}

export function stringEnd(text: string, start: number): number {
  for (let at = start;;) {
    at = text.indexOf('"', at + 1);
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
}

/** The end of a string, a number, `true`, `false` or `null`. */
export function scalarEnd(text: string, start: number): number {
  if (text.charCodeAt(start) === QUOTE) return stringEnd(text, start);
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code <= SPACE || code === COMMA || code === SLASH) return at;
    if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) return at;
  }
  return text.length;
}

export function stringAt(text: string, start: number, end: number): string {
  const raw = text.slice(start + 1, end - 1);
  return raw.includes("\\") ? JSON.parse(text.slice(start, end)) : raw;
}

/** Whether the string from `start` to `end` spells `value`. It copies nothing if that is short. */
export function spells(text: string, start: number, end: number, value: string): boolean {
  const length = end - start - 2;
  if (length < value.length) return false;
  if (length > value.length || length > 24) return stringAt(text, start, end) === value;
  for (let i = 0; i < length; i++) {
    const code = text.charCodeAt(start + 1 + i);
    if (code !== value.charCodeAt(i) || code === BACKSLASH) return false;
  }
  return true;
}

export function numberAt(text: string, start: number, end: number): number {
  if (end - start > 15) return Number(text.slice(start, end));
  const negative = text.charCodeAt(start) === MINUS;
  let digits = 0;
  let scale = 0;
  for (let at = negative ? start + 1 : start; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code === DOT) scale = 1;
    else if (!isDigit(code)) return Number(text.slice(start, end));
    else {
      digits = digits * 10 + (code - ZERO);
      scale *= 10;
    }
  }
  // Up to 15 digits both are exact, so their quotient is correctly rounded.
  const size = scale > 0 ? digits / scale : digits;
  return negative ? -size : size;
}

export function scalarAt(text: string, start: number, end: number): unknown {
  const code = text.charCodeAt(start);
  if (code === QUOTE) return stringAt(text, start, end);
  if (code === MINUS || isDigit(code)) return numberAt(text, start, end);
  return text[start] === "n" ? null : text[start] === "t";
}
