import { descriptorsOf } from "./descriptors.ts";
import { callInPlace, runsInPlace, type Steps } from "./drivers.ts";
import { failed, type Failure, systemFailure } from "./failure.ts";
import type { Access, Call, Calls, FileSystem, Handle } from "./file_system.ts";
import { type Paths, POSIX, WINDOWS } from "./paths.ts";

const DEFAULT_RETRY_TIMEOUT = 5000;
/** How long a call waits for this thread's other calls to give descriptors back. */
const DESCRIPTOR_TIMEOUT = 30_000;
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

let moments = 0;

/** A number higher than each before it, to tell which of two events came first. */
export function moment(): number {
  return ++moments;
}

/** What one public call uses to yield steps. */
export class Io {
  readonly fs: FileSystem;
  /** Whether the Sync driver runs the steps. */
  readonly blocking: boolean;
  readonly paths: Paths;
  readonly signal: AbortSignal | undefined;
  readonly retryTimeout: number;
  /** The moment at which the call's work began, shared with each `Io` that is made from this. */
  readonly work: { began: number };
  /** How long the call has already waited in vain, which counts against its lock's timeout. */
  waited = 0;
  /** Whether its calls go past those that wait for a descriptor. */
  urgent = false;

  constructor(fs: FileSystem, blocking: boolean, options: IoOptions = {}, work?: Io["work"]) {
    this.fs = fs;
    this.blocking = blocking;
    this.paths = fs.windows ? WINDOWS : POSIX;
    this.work = work ?? { began: moment() };
    this.signal = options.signal;
    this.retryTimeout = options.retryTimeout ?? DEFAULT_RETRY_TIMEOUT;
  }

  #with(options: IoOptions): Io {
    return new Io(this.fs, this.blocking, options, this.work);
  }

  /** For clean-up, and for whatever follows a commit: those must not be cancelled. */
  get steady(): Io {
    return this.signal ? this.#with({ retryTimeout: this.retryTimeout }) : this;
  }

  /** For calls that Windows is expected to refuse, where waiting would not help. */
  get impatient(): Io {
    if (!this.fs.windows) return this.steady;
    return this.#with({ retryTimeout: 0 });
  }

  /** For a look at a lock, which has a timeout to keep however many calls are under way. */
  get hurried(): Io {
    return Object.assign(this.#with(this), { urgent: true });
  }

  /** Makes a system call, again if it meets a passing obstacle. Throws a {@linkcode Failure}. */
  *call<C extends Call>(name: C, ...args: Parameters<Calls[C]>): Steps<Result<C>> {
    const { fs, blocking } = this;
    for (let retry: Retry | undefined;;) {
      try {
        return (runsInPlace(fs, name, blocking)
          ? callInPlace(fs, name, args, blocking)
          : yield { kind: "call", name, args, waiting: this }) as Result<C>;
      } catch (error) {
        retry = yield* this.#pauseAfter(error, args, retry);
      }
    }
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
    try {
      return yield* use(handle);
    } finally {
      // Whoever wrote has synced, or asked for no guarantee, so closing has nothing to report.
      yield* this.attempt("close", handle);
    }
  }

  *sleep(ms: number): Steps {
    this.signal?.throwIfAborted();
    yield { kind: "sleep", ms, signal: this.signal };
  }

  /** Awaits what the caller's own code returned. In a Sync call a promise is a `TypeError`. */
  *wait<T>(value: T | PromiseLike<T>): Steps<T> {
    if (typeof (value as PromiseLike<T> | null)?.then !== "function") return value as T;
    return (yield { kind: "wait", promise: value as PromiseLike<T>, signal: this.signal }) as T;
  }

  /** Awaits system calls that other steps make, which nothing can cancel. */
  *waitForDisk(promise: Promise<void>): Steps {
    yield { kind: "disk", promise };
  }

  /** Between half of `ms` and all of it, so that contenders fall out of step. */
  jitter(ms: number): number {
    return ms * (0.5 + parseInt(this.fs.clock.random(1), 16) / 510);
  }
}
