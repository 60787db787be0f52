// What the first bytes of a file say about its encoding.

export interface Mark {
  encoding: string;
  length: number;
}

/** UTF-32 comes first, since its mark starts as UTF-16's does. */
const MARKS: [string, number[]][] = [
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];

/** The byte-order mark that `bytes` start with. */
export function markOf(bytes: Uint8Array): Mark | undefined {
  const found = MARKS.find(([, mark]) => mark.every((byte, i) => bytes[i] === byte));
  return found && { encoding: found[0], length: found[1].length };
}

export const isControl = (byte: number): boolean => byte < 7 || (byte > 13 && byte < 26);

/**
 * The order of UTF-16 that has no mark, going by where its ASCII characters have their zero byte.
 * `share` is how many of the characters must be such.
 */
export function wideOrder(bytes: Uint8Array, share = 0): string | undefined {
  const units = Math.min(bytes.length, 4096) >> 1;
  const ascii = (byte: number): boolean => byte < 128 && !isControl(byte);
  let little = 0;
  let big = 0;
  for (let i = 0; i < units * 2; i += 2) {
    if (bytes[i + 1] === 0 && ascii(bytes[i]!)) little++;
    if (bytes[i] === 0 && ascii(bytes[i + 1]!)) big++;
  }
  if (Math.abs(little - big) <= units * share) return undefined;
  return little > big ? "utf-16le" : "utf-16be";
}
