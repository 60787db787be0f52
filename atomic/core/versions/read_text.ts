// Reads a whole file as text, and tells damage from text.

import { amount } from "../../../runtime/checks.ts";
import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { readAll } from "../disk/read_write.ts";
import { sha256 } from "../disk/sha256.ts";
import { checkSyntax } from "../json/syntax.ts";
import { decode, type Decoded } from "../text/decode.ts";
import { markOf } from "../text/marks.ts";
import { NulScan } from "../text/nuls.ts";
import { checkDigest } from "./checksums.ts";
import type { Criteria } from "./health.ts";

const DEFAULT_MAX_BYTES = 256 << 20;
/** V8's limit. */
const LONGEST_STRING = 2 ** 29 - 24;

export function maxBytesOf(option: unknown): number {
  return Math.floor(Math.min(amount("maxBytes", option) ?? DEFAULT_MAX_BYTES, LONGEST_STRING));
}

/** `expected` are the digests that the file may have. A match has the last word on NULs. */
export function textOf(
  io: Io,
  path: string,
  bytes: Uint8Array,
  encodings: string[],
  expected: string[] | undefined,
): Decoded {
  if (expected) checkDigest(io, path, sha256().update(bytes).digest("hex"), expected);
  else {
    const nuls = new NulScan().add(bytes).end();
    if (nuls.zeroFilled || nuls.runs > 0) {
      throw new Failure("ECORRUPT", `${nuls.symptom}; call recover() with text: true`);
    }
  }
  return decode(bytes, encodings, expected !== undefined);
}

/**
 * Tells JSON from damage. A file is not damaged for being large, deep or in another encoding, or for
 * having comments of any kind.
 */
export function jsonFormat(encodings: string[], maxBytes: number): Criteria["format"] {
  return function* (io, path): Steps<string | undefined> {
    try {
      const bytes = yield* readAll(io, path, maxBytes);
      if (markOf(bytes)?.length === 4) return undefined;
      const all = [...new Set([...encodings, "utf-8", "windows-1252", "utf-16"])];
      const { text, encoding } = decode(bytes, all);
      if (encoding === "windows-1252" && !encodings.includes(encoding)) {
        // In Shift_JIS, GBK and Big5 the second byte of a character can be that of a backslash.
        if (isJson(text.replace(/\P{ASCII}\\/gu, "??"))) return undefined;
      }
      checkSyntax(text, io.paths.name(path), true);
      return undefined;
    } catch (error) {
      if (error instanceof SyntaxError) {
        return error.message.replace(/^.*?" at /s, "its JSON is invalid at ");
      }
      if (failed(error, "EILSEQ")) return "it is not text";
      if (failed(error, "EFBIG")) return undefined;
      throw error;
    }
  };
}

function isJson(text: string): boolean {
  try {
    checkSyntax(text, "", true);
    return true;
  } catch {
    // The caller reports the fault in the text as it is.
    return false;
  }
}
