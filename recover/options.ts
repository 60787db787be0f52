// The types that the reading and recovering calls share.

import type { DecodeOptions } from "../atomic/options.ts";

/**
 * Which other program's leftovers to read: `NAME.new` and `NAME.old`; Android's `NAME.bak` and
 * `NAME.new`; `NAME.old_copy`; or `NAME.backup`.
 */
export type Scheme = "new-old" | "android" | "old-copy" | "backup";

/** Options of `inspect`: what counts as damage. With `checksum` or `validate`, that check alone decides. */
export interface InspectOptions {
  /** Checks one version of the file. A throw, or `false`, means that it is damaged. */
  validate?: (path: string) => unknown;
  /** Check the file and its backups against their checksum files. */
  checksum?: boolean;
  /** The file is text, so runs of NUL bytes are damage. */
  text?: boolean;
  /** Also read the leftovers of another program. */
  scheme?: Scheme;
  /** Cancels the call. */
  signal?: AbortSignal;
  /** Milliseconds to retry a file that Windows reports as busy. Defaults to 5,000. */
  retryTimeout?: number;
}

/** Options of `readText`, `readJson` and `readBytes`. */
export interface ReadOptions<T> extends DecodeOptions {
  /** Check the file against `NAME.sha256`. If that is missing, the call fails with `ENODATA`. */
  checksum?: boolean;
  /** Refuse a larger file with `EFBIG`. Defaults to 256 MiB. */
  maxBytes?: number;
  /** What to return for a missing file. It never stands in for a damaged one. */
  default?: T;
  /** Recover the file first, if it needs that. Otherwise the call never writes. */
  recover?: boolean;
  /** Told when `recover` has changed something, before the call returns. It is not awaited. */
  onRecover?: (result: Recovery) => void;
  /** Cancels the call. */
  signal?: AbortSignal;
  /** Milliseconds to retry a file that Windows reports as busy. Defaults to 5,000. */
  retryTimeout?: number;
}

/** What `recover` did. */
export interface Recovery {
  /**
   * What happened to the file: nothing, an interrupted change was `finished`, an earlier version
   * was `restored`, or runs of NULs were `stripped`.
   */
  action: "none" | "finished" | "restored" | "stripped";
  /** The backup or leftover that the content came from. */
  from?: string;
  /** Where the damaged file is kept, or else a leftover that was not wanted. */
  quarantined?: string;
}
