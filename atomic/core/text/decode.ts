// Turns bytes into text, strictly, and alike on every runtime.

import { Failure } from "../../../runtime/failure.ts";
import { isWide, orderedAs, tableOf, UNMAPPED } from "./encodings.ts";
import { markOf, wideOrder } from "./marks.ts";

export interface Decoded {
  text: string;
  encoding: string;
  bom: boolean;
}

/** The text, or the offset of the first byte that does not fit. */
type Attempt = string | number;

function fromUnits(count: number, unit: (index: number) => number): string {
  const piece: number[] = [];
  let text = "";
  for (let start = 0; start < count; start += 8192) {
    piece.length = Math.min(8192, count - start);
    for (let i = 0; i < piece.length; i++) piece[i] = unit(start + i);
    text += String.fromCharCode(...piece);
  }
  return text;
}

function decodeUtf8(bytes: Uint8Array): Attempt {
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  const encoder = new TextEncoder();
  // A replacement character is a fault unless the bytes themselves spell one.
  for (let from = 0, offset = 0;;) {
    const at = text.indexOf("\ufffd", from);
    if (at < 0) return text;
    offset += encoder.encode(text.slice(from, at)).length;
    if (![0xef, 0xbf, 0xbd].every((byte, i) => bytes[offset + i] === byte)) return offset;
    offset += 3;
    from = at + 1;
  }
}

function decodeUtf16(bytes: Uint8Array, littleEndian: boolean): Attempt {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = fromUnits(bytes.length >> 1, (i) => view.getUint16(i * 2, littleEndian));
  if (!text.isWellFormed()) return text.search(/\p{Surrogate}/u) * 2;
  return bytes.length % 2 === 0 ? text : bytes.length - 1;
}

function decodeByRuntime(bytes: Uint8Array, name: string): Attempt {
  const decode = (end: number, stream: boolean): string | undefined => {
    try {
      return new TextDecoder(name, { fatal: true }).decode(bytes.subarray(0, end), { stream });
    } catch {
      // The caller searches for the place.
      return undefined;
    }
  };
  const text = decode(bytes.length, false);
  if (text !== undefined) return text;
  let good = 0;
  for (let bad = bytes.length; bad - good > 1;) {
    const middle = (good + bad) >>> 1;
    if (decode(middle, true) === undefined) bad = middle;
    else good = middle;
  }
  return good;
}

function decodeAs(bytes: Uint8Array, name: string): Attempt {
  if (name === "utf-8") return decodeUtf8(bytes);
  if (isWide(name)) return decodeUtf16(bytes, name === "utf-16le");
  const table = tableOf(name);
  if (!table) return decodeByRuntime(bytes, name);
  const text = fromUnits(bytes.length, (i) => table[bytes[i]!]!);
  const unmapped = text.indexOf(String.fromCharCode(UNMAPPED));
  return unmapped < 0 ? text : unmapped;
}

function misfit(bytes: Uint8Array, offset: number, name: string, advice: string): Failure {
  const byte = bytes[offset]!.toString(16).toUpperCase().padStart(2, "0");
  return new Failure("EILSEQ", `byte 0x${byte} at offset ${offset} is not ${name} text; ${advice}`);
}

export function unsupportedMark(): Failure {
  return new Failure("EILSEQ", "its byte-order mark at offset 0 says UTF-32; convert it to UTF-8");
}

export function unmarkedWide(order: string): string {
  return `it looks like UTF-16 with no byte-order mark, so pass encoding: "${order}"`;
}

/**
 * A byte-order mark wins over `names`. UTF-16 that has none would pass for UTF-8 or a code page,
 * so a NUL rules those out unless the caller named just one, or a checksum has `vouched` for it.
 */
export function decode(bytes: Uint8Array, names: string[], vouched = false): Decoded {
  const mark = markOf(bytes);
  if (mark) {
    if (mark.length === 4) throw unsupportedMark();
    const text = decodeAs(bytes.subarray(mark.length), mark.encoding);
    if (typeof text === "string") return { text, encoding: mark.encoding, bom: true };
    const advice = "its byte-order mark names that encoding, so mend the file there";
    throw misfit(bytes, mark.length + text, mark.encoding, advice);
  }
  const nul = bytes.indexOf(0);
  const order = nul < 0 ? undefined : wideOrder(bytes);
  const nulsMeant = nul < 0 || names.length === 1 || (vouched && !wideOrder(bytes, 0.5));
  let first: { offset: number; name: string } | undefined;
  for (const given of names.length > 0 ? names : ["utf-8"]) {
    const name = orderedAs(given, names, order);
    const text = isWide(name) || nulsMeant ? decodeAs(bytes, name) : nul;
    if (typeof text === "string") return { text, encoding: name, bom: false };
    first ??= { offset: text, name };
  }
  const { offset, name } = first!;
  const advice = offset !== nul
    ? 'pass the encoding that it has, as in encoding: ["utf-8", "windows-1252"]'
    : order && bytes.length % 2 === 0
    ? `${unmarkedWide(order)} (or "${name}" alone, if NULs belong in it)`
    : `if NULs belong in it, pass encoding: "${name}" alone`;
  throw misfit(bytes, offset, name, advice);
}
