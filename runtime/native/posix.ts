// What the tables of Linux and macOS share: C strings, `errno`, and results of unknown size.

import { systemError } from "./table.ts";

const NOTHING = new Uint8Array(0);
const utf8 = new TextEncoder();

export function cString(text: string): Uint8Array {
  return utf8.encode(`${text}\0`);
}

const reused = new Uint8Array(4096);

/** Like `cString`, and good only until the next use. Allocating would cost more than a quick call. */
export function briefCString(text: string): Uint8Array {
  const { read } = utf8.encodeInto(`${text}\0`, reused);
  return read > text.length ? reused : cString(text);
}

/** Attributes' names are bytes, and need not be UTF-8, so each byte is one character. */
export function cName(name: string): Uint8Array {
  return Uint8Array.from(`${name}\0`, (char) => char.charCodeAt(0));
}

export function namesIn(list: Uint8Array): string[] {
  if (list.length === 0) return [];
  return Array.from(list, (byte) => String.fromCharCode(byte)).join("").split("\0").slice(0, -1);
}

/** Passes a call's result on, unless it is negative. */
export type Check = (call: string, result: number) => number;

export function checker(errno: () => number, codes: Record<number, string>): Check {
  return (call, result) => {
    if (result >= 0) return result;
    throw systemError(codes[errno()] ?? "EIO", call);
  };
}

export const hasCode = (error: unknown, code: string): boolean =>
  (error as { code?: unknown }).code === code;

/** For a call that gives the size when it has no buffer. That may have grown by the second call. */
export function sized(call: (into: Uint8Array | null, size: number) => number): Uint8Array {
  for (;;) {
    const size = call(null, 0);
    if (size === 0) return NOTHING;
    const bytes = new Uint8Array(size);
    try {
      return bytes.subarray(0, call(bytes, bytes.length));
    } catch (error) {
      if (!hasCode(error, "ERANGE")) throw error;
    }
  }
}
