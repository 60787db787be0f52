// Finds out how much of an interrupted append is in its file. Other programs may have appended before
// it and after it, and a power cut may have left NULs for some of its bytes.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Handle } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { partOf, type Range, readRange } from "../disk/ranges.ts";
import { BLOCK, LARGEST_WRITE } from "../disk/read_write.ts";
import type { AppendRecord } from "./append_format.ts";

/** Fewer bytes than this that match, away from where the append was to go, are taken for chance. */
const TELLING = 8;
/** The least that a disk loses. */
const SECTOR = 512;

/** One write. Its first `present` bytes are at `at`, or NULs for them, and the rest is due. */
export interface Cut {
  state: "cut";
  at: number;
  present: number;
  hasNuls: boolean;
}

/** A part of a `buried` one may be there, with another program's data behind that. */
type Traces = { state: "absent" | "whole" | "buried" } | Cut;

/** The length and the NULs of the start that `found`, from `at` in the file, shares with `wanted`. */
function matchOf(found: Uint8Array, wanted: Uint8Array, at: number, isBinary: boolean): Cut {
  const most = Math.min(found.length, wanted.length);
  let [present, hasNuls] = [0, false];
  while (present < most) {
    if (found[present] === wanted[present]) {
      present++;
      continue;
    }
    // In binary data a few NULs are more likely another program's than a loss.
    const sector = present - (at + present) % SECTOR;
    const [from, to] = isBinary
      ? [Math.max(sector, 0), Math.min(sector + SECTOR, most)]
      : [present, present + 1];
    for (let i = from; i < to; i++) {
      if (found[i] !== 0) return { state: "cut", at, present, hasNuls };
    }
    [present, hasNuls] = [to, true];
  }
  return { state: "cut", at, present, hasNuls };
}

/**
 * Knuth, Morris and Pratt's search. `matched` bytes of `pattern` are at `at`: all of it, or else the
 * part with which the file ends. `longest` is the most of it that was seen anywhere.
 */
function* search(
  io: Io,
  file: Range,
  pattern: Uint8Array,
): Steps<{ at: number; matched: number; longest: number }> {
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
  return { at: file.start + seen - matched, matched, longest };
}

/** Not so if it has been replaced, rewritten or cut short since the record was made. */
function* isSameFile(io: Io, handle: Handle, record: AppendRecord): Steps<boolean> {
  const { offset, before, inodes: [file, own], data } = record;
  const inodesLast = own === (yield* io.call("fstat", data.handle)).ino;
  if (inodesLast && file !== (yield* io.call("fstat", handle)).ino) return false;
  const { length } = before;
  const found = yield* readRange(io, { handle, start: offset - length, length });
  const wanted = Uint8Array.from(before, (char) => char.charCodeAt(0));
  return matchOf(found, wanted, 0, false).present === length;
}

/** Looks for the bytes of one write in `added`, which reaches to the end of the file. */
function* tracesOfWrite(
  io: Io,
  added: Range,
  block: Uint8Array,
  isBinary: boolean,
): Steps<Cut | { state: "absent" | "buried" }> {
  const start = yield* readRange(io, partOf(added, 0, block.length));
  const first = matchOf(start, block, added.start, isBinary);
  const isExpected = first.present === start.length;
  if (isExpected && !first.hasNuls) return first;
  const { at, matched, longest } = yield* search(io, added, block);
  const later: Cut = { state: "cut", at, present: matched, hasNuls: false };
  // NULs where it was to go can be another program's loss, with the append behind them.
  if (matched === block.length) return later;
  if (isExpected) return first;
  if (matched >= TELLING) return later;
  return { state: first.present > 0 || matched > 0 || longest >= TELLING ? "buried" : "absent" };
}

/** Where the search stands: the `rest` of the data is looked for from `from` in the file on. */
export interface Position {
  from: number;
  rest: Range;
}

/**
 * Goes write by write, since another program's data can lie between two of them, and tells of the
 * first that is not whole. The `rest` starts with that one.
 */
export function* tracesOf(
  io: Io,
  handle: Handle,
  record: AppendRecord,
  { from, rest }: Position = { from: record.offset, rest: record.data },
): Steps<Traces & Position> {
  const { size } = yield* io.call("fstat", handle);
  if (size <= record.offset || size < from || !(yield* isSameFile(io, handle, record))) {
    return { state: "absent", from, rest };
  }
  for (; rest.length > 0; rest = partOf(rest, LARGEST_WRITE)) {
    const block = yield* readRange(io, partOf(rest, 0, LARGEST_WRITE));
    const isBinary = record.before.includes("\0") || block.includes(0);
    const added = { handle, start: from, length: size - from };
    const traces = yield* tracesOfWrite(io, added, block, isBinary);
    if (traces.state === "absent" && rest.start > record.data.start) {
      return { state: "cut", at: size, present: 0, hasNuls: false, from, rest };
    }
    if (traces.state !== "cut" || traces.hasNuls || traces.present < block.length) {
      return { ...traces, from, rest };
    }
    from = traces.at + block.length;
  }
  return { state: "whole", from, rest };
}
