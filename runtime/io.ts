import { Attempt, NEEDLESS } from "./attempt.ts";
import { descriptorsOf } from "./descriptors.ts";
import { callInPlace, handOver, runsInPlace, type Steps } from "./drivers.ts";
import { failed, type Failure, systemFailure } from "./failure.ts";
import type { Access, Call, Calls, FileSystem, Handle } from "./file_system.ts";
import { type Paths, POSIX, WINDOWS } from "./paths.ts";
import { paceOf } from "./pace.ts";

const DEFAULT_RETRY_TIMEOUT = 5000;
/** How long a call waits for this thread's other calls to give descriptors back. */
const DESCRIPTOR_TIMEOUT = 30_000;
const STALE_HANDLE_TIMEOUT = 1500;
/** On Windows these come and go as virus scanners, indexers and readers open the file. */
const BUSY = ["EPERM", "EBUSY", "EACCES"];

export interface IoOptions {
  signal?: AbortSignal | undefined;
  retryTimeout?: number | undefined;
}

type Result<C extends Call> = ReturnType<Calls[C]>;

/** When a call first failed, and how long to pause if it fails again. */
interface Retry {
  started: number;
  pause: number;
}

function unsyncable(failure: Failure): Failure {
  if (!failed(failure, "EINVAL", "ENOSYS", "ENOTSUP", "EPERM", "EACCES")) return failure;
  const who = (failure.cause as { code?: unknown })?.code === "ERR_ACCESS_DENIED"
    ? "Node's --permission forbids fsync"
    : `the file system refuses to sync (${failure.code})`;
  return failure.because(`${who}; pass durability: "none" to write without that`);
}

/** What one public call uses to yield steps. */
export class Io {
  readonly fs: FileSystem;
  /** Whether the call is a Sync one. */
  readonly sync: boolean;
  readonly paths: Paths;
  readonly signal: AbortSignal | undefined;
  readonly retryTimeout: number;
  /** Shared with each `Io` that is made from this, except by `anew`. */
  readonly progress: Attempt;
  /** Whether its calls go past those that wait for a descriptor. */
  urgent = false;
  #isSteady = false;
  #steady: Io | undefined;

  constructor(fs: FileSystem, sync: boolean, options: IoOptions = {}, attempt?: Attempt) {
    this.fs = fs;
    this.sync = sync;
    this.paths = fs.windows ? WINDOWS : POSIX;
    this.progress = attempt ?? new Attempt(sync);
    this.signal = options.signal;
    this.retryTimeout = options.retryTimeout ?? DEFAULT_RETRY_TIMEOUT;
  }

  /** The same, for another attempt at the call. */
  anew(blocking: boolean): Io {
    return new Io(this.fs, this.sync, this, new Attempt(blocking));
  }

  #with(options: IoOptions, isSteady: boolean): Io {
    const io = new Io(this.fs, this.sync, options, this.progress);
    io.#isSteady = isSteady;
    return io;
  }

  /** Whether the steps run in place, so that nothing else in this thread can move. */
  get blocking(): boolean {
    return this.progress.blocking;
  }

  /** For clean-up, and for whatever follows a commit: those must not be cancelled. */
  get steady(): Io {
    if (this.#isSteady) return this;
    return this.#steady ??= this.#with({ retryTimeout: this.retryTimeout }, true);
  }

  throwIfAborted(): void {
    this.signal?.throwIfAborted();
    if (this.progress.abandoned && !this.#isSteady) throw NEEDLESS;
  }

  /** For calls that Windows is expected to refuse, where waiting would not help. */
  get impatient(): Io {
    if (!this.fs.windows) return this.steady;
    return this.#with({ retryTimeout: 0 }, true);
  }

  /** For a look at a lock, which has a timeout to keep however many calls are under way. */
  get hurried(): Io {
    return Object.assign(this.#with(this, this.#isSteady), { urgent: true });
  }

  /** Makes a system call, again if it meets a passing obstacle. Throws a {@linkcode Failure}. */
  *call<C extends Call>(name: C, ...args: Parameters<Calls[C]>): Steps<Result<C>> {
    const { fs } = this;
    for (let retry: Retry | undefined;;) {
      const { blocking } = this;
      try {
        return (runsInPlace(fs, name, blocking) || this.#isBriefRead(name, args)
          ? callInPlace(fs, name, args, blocking)
          : yield { kind: "call", name, args, waiting: this }) as Result<C>;
      } catch (error) {
        if (name === "sync") throw unsyncable(systemFailure(error));
        retry = yield* this.#pauseAfter(error, args, retry);
      }
    }
  }

  /** A Sync call cannot wait for a file to be closed, so a small one is read without a pause. */
  #isBriefRead(name: Call, [, into]: unknown[]): boolean {
    return this.progress.openFiles > 0 && name === "read" && (into as Uint8Array).length < 1 << 20;
  }

  /** Throws, unless the call that met `error` is to be made again. */
  *#pauseAfter(error: unknown, args: unknown[], retry: Retry | undefined): Steps<Retry> {
    if (this.signal?.aborted && error === this.signal.reason) throw error;
    const failure = systemFailure(error);
    // Calls on a handle are never repeated: a second sync can succeed with the data lost.
    if (typeof args[0] !== "string") throw failure;
    failure.at = args.filter((arg) => typeof arg === "string");
    const { started, pause } = retry ?? { started: this.fs.clock.elapsed(), pause: 2 };
    const left = started + this.#patience(failure) - this.fs.clock.elapsed();
    if (left <= 0) throw this.#outOfPatience(failure);
    yield* this.sleep(Math.min(left, this.jitter(pause)));
    return { started, pause: Math.min(pause * 2, 100) };
  }

  #patience(failure: Failure): number {
    if (this.fs.windows && BUSY.includes(failure.code) && failure.cause) return this.retryTimeout;
    // The path is looked up anew, and then leads to what has taken the old file's place.
    if (failure.code === "ESTALE" && failure.cause) return STALE_HANDLE_TIMEOUT;
    const crowded = !this.blocking && descriptorsOf(this.fs).holders > 1;
    return crowded && failed(failure, "EMFILE", "ENFILE") ? DESCRIPTOR_TIMEOUT : 0;
  }

  #outOfPatience(failure: Failure): Failure {
    if (!this.fs.windows || !BUSY.includes(failure.code) || !failure.cause) return failure;
    return failure.because(
      `Windows refused access for ${this.retryTimeout} ms; close the program that has it open, ` +
        "check its permissions, or raise retryTimeout",
    );
  }

  /** Like `call`, but returns the failure, for the caller to judge. */
  *attempt<C extends Call>(name: C, ...args: Parameters<Calls[C]>): Steps<Result<C> | Failure> {
    try {
      return yield* this.call(name, ...args);
    } catch (error) {
      if (failed(error)) return error;
      throw error;
    }
  }

  /** Opens `path` for the time that `use` runs. */
  *withOpen<T>(path: string, access: Access, use: (handle: Handle) => Steps<T>): Steps<T> {
    const handle = yield* this.call("open", path, access, 0o600);
    const counted = Number(this.fs.windows);
    this.progress.openFiles += counted;
    try {
      return yield* use(handle);
    } finally {
      this.progress.openFiles -= counted;
      // Whoever wrote has synced, or asked for no guarantee, so closing has nothing to report.
      yield* this.attempt("close", handle);
    }
  }

  *sleep(ms: number): Steps {
    this.throwIfAborted();
    yield { kind: "sleep", ms, signal: this.signal };
  }

  /** Awaits `value` if it is a promise. In a Sync call that is a `TypeError`. */
  *wait<T>(value: T | PromiseLike<T>): Steps<T> {
    if (typeof (value as PromiseLike<T> | null)?.then !== "function") return value as T;
    return (yield { kind: "wait", promise: value as PromiseLike<T>, signal: this.signal }) as T;
  }

  /** Runs the caller's own code, and awaits what it returns. */
  *callBack<T>(code: () => T | PromiseLike<T>): Steps<T> {
    const { progress } = this;
    if (progress.abandoned) throw NEEDLESS;
    progress.callbacks++;
    handOver(this.fs);
    try {
      return yield* this.wait(code());
    } finally {
      progress.callbacks--;
    }
  }

  /** Awaits system calls that other steps make, which nothing can cancel. */
  *waitForDisk(promise: Promise<void>): Steps {
    yield { kind: "disk", promise };
  }

  /** Call this before a stretch of work that never leaves the event loop, if there may be many such. */
  *pace(): Steps {
    const promise = this.blocking ? undefined : paceOf(this.fs).pass();
    if (promise) yield { kind: "turn", promise };
  }

  /** Between half of `ms` and all of it, so that contenders fall out of step. */
  jitter(ms: number): number {
    return ms * (0.5 + parseInt(this.fs.clock.random(1), 16) / 510);
  }
}
