// Finds out how much of an interrupted append is in its file. Other programs may have appended before
// it and after it, and a power cut may have left NULs for some of its bytes.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { partOf, type Range, readRange } from "../disk/ranges.ts";
import { BLOCK } from "../disk/read_write.ts";
import type { AppendRecord } from "./append_format.ts";

/** Fewer bytes than this that match, away from where the append was to go, are taken for chance. */
const TELLING = 8;

export type Traces =
  | { state: "absent" | "whole" }
  /** Its first `present` bytes are at `at`, or NULs for them, and the rest is due at the file's end. */
  | { state: "cut"; at: number; present: number; hasNuls: boolean }
  /** A part of it may be there, with another program's data behind that. */
  | { state: "buried" };

interface Match {
  length: number;
  hasNuls: boolean;
}

function matchOf(found: Uint8Array, wanted: Uint8Array): Match {
  let [length, hasNuls] = [0, false];
  for (; length < Math.min(found.length, wanted.length); length++) {
    if (found[length] === wanted[length]) continue;
    if (found[length] !== 0) break;
    hasNuls = true;
  }
  return { length, hasNuls };
}

/** How far `file` agrees with `data`, from the start of each. */
function* compare(io: Io, file: Range, data: Range): Steps<Match> {
  const all = { length: 0, hasNuls: false };
  for (;;) {
    const wanted = yield* readRange(io, partOf(data, all.length, BLOCK));
    const match = matchOf(yield* readRange(io, partOf(file, all.length, wanted.length)), wanted);
    all.length += match.length;
    all.hasNuls ||= match.hasNuls;
    if (match.length < BLOCK) return all;
  }
}

/**
 * Knuth, Morris and Pratt's search. `at` is where `pattern` starts, or else the part of it with which
 * the file ends. `longest` is the most of it that was seen anywhere.
 */
function* search(io: Io, file: Range, pattern: Uint8Array): Steps<{ at: number; longest: number }> {
  const fallback = new Int32Array(pattern.length + 1);
  const next = (matched: number, byte: number): number => {
    while (matched > 0 && pattern[matched] !== byte) matched = fallback[matched]!;
    return pattern[matched] === byte ? matched + 1 : 0;
  };
  for (let i = 1; i < pattern.length; i++) fallback[i + 1] = next(fallback[i]!, pattern[i]!);
  let [seen, matched, longest] = [0, 0, 0];
  for (let from = 0; from < file.length && matched < pattern.length; from += BLOCK) {
    for (const byte of yield* readRange(io, partOf(file, from, BLOCK))) {
      seen++;
      longest = Math.max(longest, matched = next(matched, byte));
      if (matched === pattern.length) break;
    }
  }
  return { at: seen - matched, longest };
}

/** Not so if it has been replaced, rewritten or cut short since the record was made. */
function* isSameFile(io: Io, handle: Handle, record: AppendRecord): Steps<boolean> {
  const { offset, before, inodes: [file, own], data } = record;
  const inodesLast = own === (yield* io.call("fstat", data.handle)).ino;
  if (inodesLast && file !== (yield* io.call("fstat", handle)).ino) return false;
  const { length } = before;
  const found = yield* readRange(io, { handle, start: offset - length, length });
  return matchOf(found, Uint8Array.from(before, (char) => char.charCodeAt(0))).length === length;
}

export function* tracesOf(io: Io, handle: Handle, record: AppendRecord): Steps<Traces> {
  const { offset, data } = record;
  const added = { handle, start: offset, length: (yield* io.call("fstat", handle)).size - offset };
  if (added.length <= 0 || !(yield* isSameFile(io, handle, record))) return { state: "absent" };
  const tracesAt = (skip: number, { length, hasNuls }: Match): Traces | undefined => {
    if (length === data.length && !hasNuls) return { state: "whole" };
    if (length < data.length && skip + length < added.length) return undefined;
    return { state: "cut", at: offset + skip, present: length, hasNuls };
  };
  const first = yield* compare(io, added, data);
  const expected = tracesAt(0, first);
  if (expected && !first.hasNuls) return expected;
  const { at, longest } = yield* search(io, added, yield* readRange(io, partOf(data, 0, BLOCK)));
  const later = yield* compare(io, partOf(added, at), data);
  const found = later.length >= Math.min(TELLING, data.length) ? tracesAt(at, later) : undefined;
  // NULs where it was to go can be another program's loss, with the append behind them.
  if (found?.state === "whole") return found;
  return expected ?? found ??
    { state: first.length > 0 || longest >= TELLING ? "buried" : "absent" };
}
