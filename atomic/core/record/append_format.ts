// The record of an in-place append: one file, at `.NAME.intact-pending`, with a header, the data and a
// trailer. It vouches for itself, so it can get its name before it is synced, which saves a flush.
// This is a stored format: see docs/formats.md.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { eachBlockOf, type Range, readRange } from "../disk/ranges.ts";
import { sha256 } from "../disk/sha256.ts";
import { laterFormat } from "./plan.ts";

const MAGIC = "intact-append ";
const VERSION = 2;
/** Room for a name of 255 characters, each of them escaped. */
const LONGEST_TRAILER = 2048;

export const header = (): Uint8Array => new TextEncoder().encode(`${MAGIC}${VERSION}\n`);

export interface Trailer {
  /** The size of the file before the append. Other programs may add to it before we do. */
  offset: number;
  /** The last few bytes before that, to tell whether the file has been rewritten since. */
  before: string;
  /** The inode numbers of the file and of the record. The second shows whether such numbers last. */
  inodes: [number, number];
  /** The SHA-256 of the data. */
  digest: string;
  /** The file's name, if it is a long one. */
  name?: string | undefined;
}

export interface AppendRecord extends Trailer {
  data: Range;
}

export const formatTrailer = (trailer: Trailer): Uint8Array =>
  new TextEncoder().encode(`\n${JSON.stringify(trailer)}\n`);

/** Where the data is in a record that has `size` bytes before its trailer. */
export function dataIn(handle: Handle, size: number): Range {
  const start = header().length;
  return { handle, start, length: size - start };
}

export function* digestOfRange(io: Io, range: Range): Steps<string> {
  const hash = sha256();
  yield* eachBlockOf(io, range, (block) => void hash.update(block));
  return hash.digest("hex");
}

function parseTrailer(bytes: Uint8Array): Trailer | undefined {
  try {
    const trailer = JSON.parse(new TextDecoder().decode(bytes)) as Trailer;
    const isSound = Number.isSafeInteger(trailer.offset) && typeof trailer.before === "string" &&
      trailer.offset >= trailer.before.length && Array.isArray(trailer.inodes);
    return isSound ? trailer : undefined;
  } catch {
    return undefined;
  }
}

/** A `torn` one was cut short by a crash, before anything was appended. */
export function* readRecord(io: Io, handle: Handle): Steps<AppendRecord | "torn" | "foreign"> {
  const { size } = yield* io.call("fstat", handle);
  const start = yield* readRange(io, { handle, start: 0, length: 32 });
  const version = new RegExp(`^${MAGIC}(\\d+)\n`).exec(String.fromCharCode(...start))?.[1];
  if (version && Number(version) !== VERSION) throw laterFormat(Number(version));
  if (!header().every((byte, i) => !start[i] || start[i] === byte)) return "foreign";
  const from = Math.max(size - LONGEST_TRAILER, 0);
  const end = yield* readRange(io, { handle, start: from, length: size - from });
  const at = end.lastIndexOf(10, -2);
  const data = dataIn(handle, from + at);
  const trailer = version && at >= 0 && data.length >= 0 && parseTrailer(end.subarray(at));
  if (!trailer || trailer.digest !== (yield* digestOfRange(io, data))) return "torn";
  return { ...trailer, data };
}
