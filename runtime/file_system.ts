// The one seam between the algorithms and a machine. deno.ts and node.ts implement it, and so does
// the simulated disk in tests/.

/** An open file or directory. Only the adapter that made it knows what it is. */
export type Handle = unknown;

export type Kind = "file" | "directory" | "symbolic link" | "FIFO" | "socket" | "device";

export interface Stat {
  kind: Kind;
  size: number;
  /** Permission bits with setuid, setgid and sticky. On Windows only the write bit means anything. */
  mode: number;
  uid: number;
  gid: number;
  nlink: number;
  dev: number;
  ino: number;
  /** Milliseconds since 1970. */
  mtime: number;
  ctime: number;
  atime: number;
  /** The bytes that it takes up, where the system tells. Fewer than `size` means holes. */
  allocated?: number | undefined;
}

/** What only the native layer can do, and so may be lacking. */
export type Feature = "attributes" | "exchange" | "startWriteBack";

/** What the sync of one file commits: a `journal` of all changes, or a `log` of that file's alone. */
export type Commits = "journal" | "log";

/**
 * `create` is exclusive and so never follows a link. The others need an existing file: `update`
 * writes from its start without truncating, `append` from its end.
 */
export type Access = "read" | "create" | "update" | "append" | "directory";

/** Only Windows tells these apart. */
export type LinkKind = "file" | "dir" | "junction";

/** System calls. Each throws an error whose `code` is the errno name. */
export interface Calls {
  open(path: string, access: Access, mode: number): Handle;
  close(handle: Handle): void;
  /** Returns 0 at the end of the file. Once one call on a handle has given `at`, all must. */
  read(handle: Handle, into: Uint8Array, at?: number): number;
  /** May write fewer bytes than it was given. `at` is as in `read`, and not for `append`. */
  write(handle: Handle, bytes: Uint8Array, at?: number): number;
  truncate(handle: Handle, size: number): void;
  sync(handle: Handle): void;
  fstat(handle: Handle): Stat;
  chmod(handle: Handle, mode: number): void;
  /** An id of -1 stays as it is. */
  chown(handle: Handle, uid: number, gid: number): void;
  /** `atime` defaults to now. */
  setTime(handle: Handle, mtime: number, atime?: number): void;
  touch(path: string, mtime: number): void;
  /** Both return `undefined` in place of `ENOENT`. */
  stat(path: string): Stat | undefined;
  lstat(path: string): Stat | undefined;
  readLink(path: string): string;
  realPath(path: string): string;
  list(path: string): string[];
  mkdir(path: string, mode: number): void;
  rmdir(path: string): void;
  unlink(path: string): void;
  /** Removes a directory with all in it, also what has a name that is not UTF-8. */
  removeAll(path: string): void;
  rename(from: string, to: string): void;
  link(from: string, to: string): void;
  symlink(path: string, target: string, kind: LinkKind): void;
  /** Copies in the kernel, cloning where it can. `to` must be a new name in a private directory. */
  copy(from: string, to: string): void;
  /** Like `copy`, but returns false, leaving nothing, unless the copy is an instant clone. */
  clone(from: string, to: string): boolean;
  /** These four need the feature `attributes`. They take a path, or an open file. */
  listAttributes(file: string | Handle): string[];
  getAttribute(file: string | Handle, name: string): Uint8Array | undefined;
  setAttribute(file: string | Handle, name: string, value: Uint8Array): void;
  removeAttribute(file: string | Handle, name: string): void;
  /** Gives each the other's name, in one step. It needs the feature `exchange`. */
  exchange(one: string, other: string): void;
  /**
   * Starts writing a file's data, which makes nothing durable. It does nothing, and returns nothing,
   * unless syncs on that file system can share a commit. It needs the feature of its name.
   */
  startWriteBack(file: string | Handle): Commits | undefined;
}

export type Call = keyof Calls;

/**
 * The calls that an async operation sends off the event loop: all that sync, rename, or move more than a little data.
 * The rest take microseconds, less than the trip to the thread pool, and run in place. Creating a
 * file does too, unless it would wait for its directory behind other calls' renames.
 */
export type BackgroundCalls = {
  [C in Call]?: (...args: Parameters<Calls[C]>) => Promise<ReturnType<Calls[C]>>;
};

/** A write of up to this many bytes takes less than its trip to the thread pool would. */
export const SMALL_WRITE = 16 << 10;

export interface Clock {
  /** Wall time, comparable with a file's `mtime`. */
  now(): number;
  /** Milliseconds that never jump. */
  elapsed(): number;
  sleepSync(ms: number): void;
  /** Returns a function that cancels. A `weak` timer keeps no process alive. */
  after(ms: number, callback: () => void, weak?: boolean): () => void;
  /** Unpredictable bytes, in hex. */
  random(bytes: number): string;
}

export interface Processes {
  /** Names this process among all that may share a disk, or `undefined` if it cannot be learnt. */
  self(): string | undefined;
  /** What is certain about the process that `self()` gave this name. */
  status(name: string): "alive" | "dead" | "unknown";
  /** How many more files this process can open at least, if that can be learnt. */
  spareDescriptors(): number | undefined;
}

export interface FileSystem {
  windows: boolean;
  /** Whether names that differ only in case are usually one file here. */
  caseBlind: boolean;
  cwd(): string;
  tempDirectory(): string;
  calls: Calls;
  background: BackgroundCalls;
  clock: Clock;
  processes: Processes;
  /** Resolves in a later turn of the event loop. It uses no timer, since tests may have faked those. */
  nextTurn?: (() => Promise<unknown>) | undefined;
  /** The first question loads the native layer. */
  offers?(feature: Feature): boolean;
  /**
   * Has another thread date a directory every few seconds, `lead` ms ahead of the clock, until the
   * result is called. That goes on while this thread is blocked, and stops when the process does.
   */
  keepTouching?(directory: string, lead: number): () => void;
}
