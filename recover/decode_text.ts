import { optionsObject } from "../atomic/core/input/arguments.ts";
import { pieceOf } from "../atomic/core/input/source.ts";
import { decode } from "../atomic/core/text/decode.ts";
import { encodingsOf } from "../atomic/core/text/encodings.ts";
import type { DecodeOptions } from "../atomic/options.ts";
import { wrongType } from "../runtime/checks.ts";
import { explain } from "../runtime/failure.ts";

/** Text, and how it was stored. */
export interface DecodedText {
  /** Without the byte-order mark. */
  text: string;
  /** The WHATWG name of the encoding, in lower case. */
  encoding: string;
  /** Whether the bytes began with a byte-order mark. */
  bom: boolean;
}

/**
 * Decodes bytes as `readText` does: strictly, and alike on every runtime. Bytes that fit no listed
 * encoding are a `FileError` with the code `EILSEQ` and an empty `path`.
 *
 * @example UTF-16 with a byte-order mark
 * ```ts
 * import { decodeText } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const bytes = new Uint8Array([0xfe, 0xff, 0, 0x68, 0, 0x69]);
 * assert.deepEqual(decodeText(bytes), { text: "hi", encoding: "utf-16be", bom: true });
 * ```
 *
 * @param bytes What to decode.
 * @param options The encodings to try.
 * @returns The text, and how it was stored.
 */
export function decodeText(
  bytes: ArrayBufferLike | ArrayBufferView,
  options?: DecodeOptions,
): DecodedText {
  const piece = pieceOf(bytes);
  if (typeof piece !== "object") throw wrongType("bytes", "a buffer or a view of one", bytes);
  const encodings = encodingsOf(optionsObject(options).encoding);
  try {
    return decode(piece, encodings);
  } catch (error) {
    throw explain(error, "decode the text", "");
  }
}
