// Every name that the library gives to a file of its own. docs/formats.md describes them; they are
// a stored format, and later releases must keep reading them.

import type { FileSystem } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { sha256 } from "./sha256.ts";

const TOKEN = "[0-9a-f]{16}(?:-([0-9a-f]{16}-\\d+-\\d+))?";
const SCRATCH = new RegExp(`^\\.intact-tmp-${TOKEN}$`);
const HOLDER = new RegExp(`^${TOKEN}(?:_(\\d+))?$`);
const RECORD = /^intact-[0-9a-f]{16}[-_\da-f]*\.[0-9a-f]{8}$/;
const PARTS = ["plan", "new", "old", "redo", "previous"] as const;
const COMPANION = /^\.(.+)\.intact-(lock|wait|pending)$/s;
/** With a companion's 16 bytes this fits eCryptfs, whose limit of 143 is the lowest in use. */
const LONGEST_KEY = 120;

/** Inside a scratch directory, a tree that is ours whatever the names in it. */
export const TREE = "intact-tree";

/** Inside a scratch directory, a tree that has been copied, and the list of what the copy has. */
export const SOURCE = "intact-source";
export const COPIED = "intact-copied";

const SCRATCH_PREFIX = ".intact-tmp-";

/** What stands beside a file: its lock, the line for that lock, and an unfinished commit. */
export type Companion = "lock" | "wait" | "pending";

/** Unpredictable, and names the process that made it where that is known. */
export function newToken(fs: FileSystem): string {
  const self = fs.processes.self();
  return fs.clock.random(8) + (self ? `-${self}` : "");
}

export function scratchPath(io: Io, directory: string): string {
  return io.paths.child(directory, SCRATCH_PREFIX + newToken(io.fs));
}

export interface Maker {
  process: string | undefined;
  /** The `stale` that a lock's holder asked for. */
  stale: number | undefined;
}

function parse(pattern: RegExp, name: string): Maker | undefined {
  const match = pattern.exec(name);
  return match ? { process: match[1], stale: match[2] ? Number(match[2]) : undefined } : undefined;
}

export const parseScratch = (name: string): Maker | undefined => parse(SCRATCH, name);
export const parseHolder = (name: string): Maker | undefined => parse(HOLDER, name);

/** A file in the record of an unfinished commit. */
export type Part = typeof PARTS[number];

export const partName = (part: Part): string => `intact-${part}`;
export const recordName = (io: Io, token: string): string =>
  `intact-${token}.${io.fs.clock.random(4)}`;
export const isRecordName = (name: string): boolean => RECORD.test(name);

/** Whether a name inside a lock or a scratch directory is one that we give. */
export function isOurs(name: string): boolean {
  return name.startsWith(SCRATCH_PREFIX) || HOLDER.test(name) || RECORD.test(name) ||
    PARTS.some((part) => name === partName(part));
}

export function companionKind(name: string): Companion | undefined {
  return COMPANION.exec(name)?.[2] as Companion | undefined;
}

/** One spelling for all that a file system blind to case and Unicode form takes to be the same. */
export function fold(text: string): string {
  return /^[ -~]*$/.test(text)
    ? text.toLowerCase()
    : text.normalize("NFD").toLowerCase().toUpperCase().toLowerCase();
}

/** The same for two paths if the system may take them to be the same. */
export function pathKey(fs: FileSystem, path: string): string {
  return fs.caseBlind ? fold(path) : path;
}

function bytes(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}

/** Whether `name` is too long to stand in its companions' names. */
export function isLongName(name: string): boolean {
  if (name.length <= LONGEST_KEY && /^[ -~]*$/.test(name)) return false;
  return Math.max(bytes(name).length, bytes(fold(name)).length) > LONGEST_KEY;
}

/** The name is kept as spelt, so the file system itself decides which spellings share a lock. */
export function companionPath(io: Io, path: string, kind: Companion): string {
  const name = io.paths.name(path);
  const key = isLongName(name) ? sha256().update(bytes(fold(name))).digest("hex") : name;
  return io.paths.child(io.paths.parent(path), `.${key}.intact-${kind}`);
}

/** The time in UTC and a random part, as in `20261221T083000Z-0123abcd`. */
export function uniqueStamp({ fs: { clock } }: Io): string {
  return `${new Date(clock.now()).toISOString().replace(/[-:]|\.\d+/g, "")}-${clock.random(4)}`;
}

/** Whoever waits for a lock while holding others does so in this order, so that none deadlock. */
export function lockOrder(a: string, b: string): number {
  const [one, other] = fold(a) === fold(b) ? [a, b] : [fold(a), fold(b)];
  return one < other ? -1 : one > other ? 1 : 0;
}
