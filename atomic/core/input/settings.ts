// Turns the caller's options into checked values, once, when the call starts.

import {
  abortSignal,
  amount,
  callback,
  flag,
  integer,
  oneOf,
  tagOf,
  wrongType,
} from "../../../runtime/checks.ts";
import { currentFileSystem } from "../../../runtime/current.ts";
import { Io } from "../../../runtime/io.ts";
import type { LockTiming, WriteOptions } from "../../options.ts";
import type { AttributePolicy } from "../disk/attributes.ts";
import type { Metadata } from "../disk/metadata.ts";
import type { Timing } from "../lock/acquire.ts";
import type { Hold } from "../lock/hold.ts";
import { encodingsOf, writableEncodingOf, writableEncodingsOf } from "../text/encodings.ts";
import { GivenPath, optionsObject } from "./arguments.ts";
import { refuseMisspelt } from "./misspelt.ts";

const LARGEST_ID = 2 ** 32 - 2;
const MOST_BACKUPS = 1000;

export const CHANGE_OPTIONS = ["durability", "lock", "signal", "retryTimeout"] as const;

/** The lock behind each `Lock` that callers hold. */
export const holds: WeakMap<object, Hold> = new WeakMap();

export interface Settings extends Omit<Metadata, "like"> {
  durability: "full" | "atomic" | "none";
  attributes: AttributePolicy;
  overwrite: boolean;
  force: boolean;
  followSymlinks: boolean;
  createParents: boolean;
  stagingDir: GivenPath | undefined;
  /** Empty where the option was not given. */
  encodings: string[];
  backups: number;
  checksum: boolean;
  strategy: "rename" | "swap" | "in-place";
  /** The lock to take, if any. */
  lock: Timing | undefined;
  /** The lock that the caller holds, if any. */
  held: Hold | undefined;
  validate: ((path: string) => unknown) | undefined;
  onProgress: ((bytes: number) => void) | undefined;
}

/** For a write without options. Calls share it. */
export const DEFAULT_SETTINGS: Settings = {
  durability: "full",
  attributes: "keep",
  overwrite: true,
  mode: undefined,
  owner: undefined,
  mtime: undefined,
  force: false,
  followSymlinks: true,
  createParents: false,
  stagingDir: undefined,
  encodings: [],
  backups: 0,
  checksum: false,
  strategy: "rename",
  lock: undefined,
  held: undefined,
  validate: undefined,
  onProgress: undefined,
};

/** What a call does where its options are silent. */
export interface Defaults {
  lock?: boolean;
  overwrite?: boolean;
  followSymlinks?: boolean;
  /** The call reads the file, so `encoding` may be a list. */
  reads?: boolean;
  /** So it may in an append. */
  appends?: boolean;
}

/** The options of any call, before they are checked. */
export type AnyOptions = Omit<WriteOptions, "encoding"> & { encoding?: unknown };

/** The arguments that nearly every call has, checked. */
export interface Request {
  io: Io;
  path: GivenPath;
  settings: Settings;
  /** The call replaces the file's content or takes it away, and builds on none of it. */
  clearsFile?: boolean;
}

export function lockTiming(options: LockTiming): Timing {
  return { timeout: amount("timeout", options.timeout), stale: amount("stale", options.stale, 1) };
}

/** For calls that always take locks of their own. */
export function ownLock(value: unknown): Timing {
  const { lock } = locking(value, true);
  if (!lock) throw wrongType("lock", "true or { timeout, stale } in this call", value);
  return lock;
}

function locking(value: unknown, fallback: boolean): Pick<Settings, "lock" | "held"> {
  if (value === undefined || typeof value === "boolean") {
    return { lock: (value ?? fallback) ? {} : undefined, held: undefined };
  }
  const held = holds.get(value as object);
  if (held) return { lock: undefined, held };
  // A promise of a Lock, or a Lock from elsewhere, would pass for timing and wait on itself.
  if (typeof value !== "object" || value === null || "then" in value || "release" in value) {
    throw wrongType("lock", "a boolean, { timeout, stale } or a Lock from lock()", value);
  }
  return { lock: lockTiming(value), held: undefined };
}

function ownerOf(value: WriteOptions["owner"]): Settings["owner"] {
  if (value === undefined) return undefined;
  const uid = integer("owner.uid", value?.uid, LARGEST_ID);
  const gid = integer("owner.gid", value?.gid, LARGEST_ID);
  if (uid === undefined || gid === undefined) throw wrongType("owner", "{ uid, gid }", value);
  return { uid, gid };
}

function timeOf(value: unknown): number | undefined {
  const time = amount("mtime", tagOf(value) === "Date" ? (value as Date).getTime() : value);
  if (time === undefined || !Number.isNaN(new Date(time).getTime())) return time;
  throw new RangeError(`mtime must be a valid date, but it is ${time}`);
}

/** A shared options object may hold the caller's own data under so common a name. */
const ownValue = (value: unknown): unknown => typeof value === "string" ? value : undefined;

function backupCount(value: unknown): number {
  if (typeof value === "number") return integer("backup", value, MOST_BACKUPS)!;
  if (value === undefined || typeof value === "boolean") return value ? 1 : 0;
  throw wrongType("backup", "true, false or a count", value);
}

export function newIo(
  sync: boolean,
  options: { signal?: unknown; retryTimeout?: unknown },
): Io {
  return new Io(currentFileSystem(), sync, {
    signal: abortSignal(options.signal),
    retryTimeout: amount("retryTimeout", options.retryTimeout),
  });
}

export function settingsOf(io: Io, options: AnyOptions, defaults: Defaults = {}): Settings {
  const { encoding, stagingDir, validate, onProgress } = options;
  const backups = backupCount(options.backup);
  const checksum = flag("checksum", options.checksum, false);
  const strategy = oneOf("strategy", options.strategy, ["rename", "swap", "in-place"]) ?? "rename";
  const severalSteps = backups > 0 || checksum || strategy !== "rename";
  if (severalSteps && options.lock === false) {
    throw new TypeError("lock cannot be false with backup, checksum or a fallback strategy");
  }
  const { lock, held } = locking(options.lock, severalSteps || (defaults.lock ?? false));
  return {
    durability: oneOf("durability", options.durability, ["full", "atomic", "none"]) ?? "full",
    attributes: oneOf("attributes", ownValue(options.attributes), ["keep", "require", "drop"]) ??
      "keep",
    overwrite: flag("overwrite", options.overwrite, defaults.overwrite ?? true),
    mode: integer("mode", options.mode, 0o7777),
    owner: ownerOf(options.owner),
    mtime: timeOf(options.mtime),
    force: flag("force", options.force, false),
    followSymlinks: flag("followSymlinks", options.followSymlinks, defaults.followSymlinks ?? true),
    createParents: flag("createParents", options.createParents, false),
    stagingDir: stagingDir === undefined ? undefined : new GivenPath(io, "stagingDir", stagingDir),
    encodings: encoding === undefined
      ? DEFAULT_SETTINGS.encodings
      : (defaults.reads
        ? encodingsOf
        : defaults.appends
        ? writableEncodingsOf
        : writableEncodingOf)(encoding),
    backups,
    checksum,
    strategy,
    lock,
    held,
    validate: validate === undefined ? undefined : callback("validate", validate),
    onProgress: onProgress === undefined ? undefined : callback("onProgress", onProgress),
  };
}

export function requestOf(
  sync: boolean,
  path: unknown,
  given: AnyOptions | undefined,
  defaults?: Defaults,
): Request {
  const options = optionsObject(given);
  const io = newIo(sync, options);
  const file = new GivenPath(io, "path", path);
  if (!given && !defaults) return { io, path: file, settings: DEFAULT_SETTINGS };
  const settings = settingsOf(io, options, defaults);
  refuseMisspelt(given, settings.overwrite, defaults?.reads || defaults?.appends);
  return { io, path: file, settings };
}
