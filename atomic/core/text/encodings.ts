// Names the encodings, and turns text into bytes.

import { wrongType } from "../../../runtime/checks.ts";
import { Failure } from "../../../runtime/failure.ts";
import { SINGLE_BYTE } from "./single_byte.ts";

export type Encode = (text: string) => Uint8Array;

export const UNMAPPED = 0xfffd;

/** `utf-16` is ours: UTF-16 in whichever order, and written with a byte-order mark. */
const UNICODE: Record<string, string> = {
  "utf-8": "unicode-1-1-utf-8 unicode11utf8 unicode20utf8 utf8 x-unicode20utf8",
  "utf-16": "csunicode iso-10646-ucs-2 ucs-2 unicode unicodefeff",
  "utf-16le": "",
  "utf-16be": "unicodefffe",
};

export const isWide = (name: string): boolean => name.startsWith("utf-16");

/** UTF-16 is taken in the `order` that the bytes show, as far as the caller's `names` allow that. */
export function orderedAs(name: string, names: string[], order: string | undefined): string {
  if (isWide(name) && order && (name === "utf-16" || names.includes(order))) return order;
  return name === "utf-16" ? "utf-16le" : name;
}

function nameOf(given: unknown): string {
  if (typeof given !== "string") throw wrongType("encoding", "a label or a list of labels", given);
  const label = given.trim().toLowerCase();
  if (Object.hasOwn(UNICODE, label) || Object.hasOwn(SINGLE_BYTE, label)) return label;
  const has = (labels: string): boolean => label !== "" && labels.split(/\s+/).includes(label);
  for (const [name, labels] of Object.entries(UNICODE)) if (has(labels)) return name;
  for (const [name, [labels]] of Object.entries(SINGLE_BYTE)) if (has(labels)) return name;
  try {
    return new TextDecoder(label).encoding;
  } catch (cause) {
    throw new RangeError(
      `encoding must be a WHATWG label that this runtime knows, such as "utf-8", "utf-16le" or ` +
        `"windows-1252", but it is ${JSON.stringify(given)}`,
      { cause },
    );
  }
}

/** The `encoding` option of a call that reads, as names. Empty if it was not given. */
export function encodingsOf(option: unknown): string[] {
  if (option === undefined) return [];
  if (!Array.isArray(option)) return [nameOf(option)];
  if (option.length === 0) throw new RangeError("encoding must list at least one label");
  return option.map(nameOf);
}

const writable = (name: string): boolean => name in UNICODE || name in SINGLE_BYTE;
const unwritable = (name: string): string =>
  `${name} can be read but not written; use UTF-8, UTF-16 or a single-byte encoding`;

/** The `encoding` option of an append. */
export function writableEncodingsOf(option: unknown): string[] {
  const names = encodingsOf(option);
  const refused = names.find((name) => !writable(name));
  if (refused) throw new RangeError(`encoding ${unwritable(refused)}`);
  return names;
}

/** The `encoding` option of a call that only writes. */
export function writableEncodingOf(option: unknown): string[] {
  if (Array.isArray(option)) throw wrongType("encoding", "one label in a write", option);
  return writableEncodingsOf(option);
}

const tables = new Map<string, Uint16Array>();

/** The code point of each byte, if `name` is a single-byte encoding. */
export function tableOf(name: string): Uint16Array | undefined {
  const upperHalf = SINGLE_BYTE[name]?.[1];
  if (upperHalf === undefined || tables.has(name)) return tables.get(name);
  const points = Array.from({ length: 128 }, (_, byte) => byte);
  for (const run of upperHalf.split(/\s+/)) {
    const [first, last] = run.split("-").map((hex) => hex === "?" ? UNMAPPED : parseInt(hex, 16));
    for (let point = first!; point <= (last ?? first!); point++) points.push(point);
  }
  return tables.set(name, Uint16Array.from(points)).get(name);
}

function wellFormed(text: string, name: string): string {
  if (text.isWellFormed()) return text;
  throw new Failure(
    "EILSEQ",
    `the text has half of a surrogate pair, which ${name} cannot hold; ` +
      "mend it with toWellFormed(), or write bytes",
  );
}

const utf8 = new TextEncoder();

export const encodeUtf8: Encode = (text) => utf8.encode(wellFormed(text, "UTF-8"));

function encodeUtf16(text: string, littleEndian: boolean): Uint8Array {
  const view = new DataView(new ArrayBuffer(wellFormed(text, "UTF-16").length * 2));
  for (let i = 0; i < text.length; i++) view.setUint16(i * 2, text.charCodeAt(i), littleEndian);
  return new Uint8Array(view.buffer);
}

function singleByteEncoder(name: string, table: Uint16Array): Encode {
  const bytes = new Map(Array.from(table, (point, byte) => [point, byte]));
  bytes.delete(UNMAPPED);
  return (text) => {
    const encoded = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) {
      const point = text.charCodeAt(i);
      const byte = point < 128 ? point : bytes.get(point);
      if (byte === undefined) {
        const hex = text.codePointAt(i)!.toString(16).toUpperCase().padStart(4, "0");
        throw new Failure("EILSEQ", `${name} cannot hold the character U+${hex}; use UTF-8`);
      }
      encoded[i] = byte;
    }
    return encoded;
  };
}

export function encoderFor(name: string): Encode {
  if (name === "utf-8") return encodeUtf8;
  if (isWide(name)) return (text) => encodeUtf16(text, name !== "utf-16be");
  const table = tableOf(name);
  if (table) return singleByteEncoder(name, table);
  throw new Failure("ENOTSUP", unwritable(name));
}
