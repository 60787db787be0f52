// The types that the writing calls share.

/** One piece of content: text, or the bytes of a buffer or of any view of one. */
export type Chunk = string | ArrayBufferLike | ArrayBufferView;

/** What a Sync call can write. */
export type DataSync = Chunk | Iterable<Chunk>;

/** What an async call can write. Node streams and `fetch` bodies are among these. */
export type Data = DataSync | Blob | AsyncIterable<Chunk> | ReadableStream<Chunk>;

/** How long to wait for a lock, and when to give up on its holder. */
export interface LockTiming {
  /** Milliseconds to wait before `ELOCKED`. 0 tries once. Defaults to 30,000. */
  timeout?: number;
  /** Milliseconds without a sign of life after which a holder loses the lock. Defaults to 10,000. */
  stale?: number;
}

/** A held lock. Pass it as the `lock` option to write under it. */
export interface Lock extends AsyncDisposable {
  /** Aborts, with an `ELOCKLOST` error, if the lock is taken over. */
  readonly signal: AbortSignal;
  /** Lets go, after the calls made under this lock have finished. Can be repeated. */
  release(): Promise<void>;
}

/** A lock held through `lockSync`. Pass it as the `lock` option to write under it. */
export interface LockSync extends Disposable {
  /** Aborts, with an `ELOCKLOST` error, if the lock is taken over. */
  readonly signal: AbortSignal;
  /** Lets go. Can be repeated. */
  release(): void;
}

/** Options of every call that changes the disk. */
export interface ChangeOptions {
  /**
   * - `"full"`, the default: on disk when the call resolves.
   * - `"atomic"`: no directory sync, so a power cut may bring back the old file, whole.
   * - `"none"`: no sync at all, safe against a process crash only.
   */
  durability?: "full" | "atomic" | "none";
  /** Take the file's lock, or work under a lock that is already held. */
  lock?: boolean | LockTiming | Lock | LockSync;
  /** Cancels the call, which then rejects with the signal's reason and has changed nothing. */
  signal?: AbortSignal;
  /** Milliseconds to retry a file that Windows reports as busy. Defaults to 5,000. */
  retryTimeout?: number;
}

/** Options of the calls that always take their own locks. */
export interface LockingOptions extends Pick<ChangeOptions, "signal" | "retryTimeout"> {
  /** How long to wait for each lock. */
  lock?: true | LockTiming;
}

/** Options of the calls that write a file. */
export interface WriteOptions extends ChangeOptions {
  /** `false` fails with `EEXIST` if the file exists, with exactly one winner in a race. */
  overwrite?: boolean;
  /** The exact mode. Defaults to the old file's, or for a new file to `0o666` less the umask. */
  mode?: number;
  /** Defaults to the old file's owner, as far as this user may keep it. Ignored on Windows. */
  owner?: { uid: number; gid: number };
  /**
   * What becomes of the old file's ACL and extended attributes. Seeing them takes `--allow-ffi` on
   * Deno, and the optional `koffi` on Node.
   * - `"keep"`, the default: they end as a plain overwrite would leave them, where they can be seen.
   * - `"require"`: the same, or `ENOTSUP` before any change.
   * - `"drop"`: they are not looked at.
   */
  attributes?: "keep" | "require" | "drop";
  /** The modification time, as a date or in milliseconds since 1970. */
  mtime?: Date | number;
  /** Replace a file that has no write bit. Giving `mode` does so too. */
  force?: boolean;
  /** `false` replaces a symbolic link itself, not the file that it names. */
  followSymlinks?: boolean;
  /** Create missing directories, durably. */
  createParents?: boolean;
  /** Prepare the file in this directory, which must be on the target's file system. */
  stagingDir?: string | URL;
  /**
   * How to write text: a WHATWG label for UTF-8 (the default), UTF-16 or a single-byte encoding.
   * `"utf-16"` writes a byte-order mark. In an append, the file's own mark wins.
   */
  encoding?: string;
  /** Keep the last good version as `NAME.bak`, or that many, as `NAME.bak.2` and so on. */
  backup?: boolean | number;
  /** Keep `NAME.sha256`, which `sha256sum -c` reads. Pass it in every write of that file. */
  checksum?: boolean;
  /**
   * Fallbacks that are recoverable, not atomic. `"swap"` is for file systems that cannot rename
   * over a file. `"in-place"` is for bind-mounted files, and keeps hard links.
   */
  strategy?: "rename" | "swap" | "in-place";
  /**
   * Checks the staged file. A throw, or `false` (`EINVALID`), cancels the commit. With `backup` it
   * also checks the old file, which does not become a backup if it fails.
   */
  validate?: (path: string) => unknown;
  /** Told how many bytes have been written so far. */
  onProgress?: (bytes: number) => void;
}

/** Options of the calls that read a file as text. */
export interface DecodeOptions {
  /** A WHATWG label, or several to try in order. Defaults to UTF-8. A byte-order mark always wins. */
  encoding?: string | readonly string[];
}

/** Options of the calls that read a file, change it and write it back. */
export interface UpdateOptions<T> extends Omit<WriteOptions, "encoding">, DecodeOptions {
  /** What the callback gets for a missing file, in place of `undefined`. */
  default?: T;
  /** Refuse a larger file with `EFBIG`. Defaults to 256 MiB. */
  maxBytes?: number;
}

/** Options of the calls that write JSON. */
export interface JsonOptions {
  /** A count of spaces, or a string such as a tab. 0 gives one line. Defaults to 2. */
  indent?: number | string;
}
