// An algorithm is a generator of steps. These two drivers run it, one with promises and one without.

import { descriptorsOf } from "./descriptors.ts";
import type { Call, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

export type Step =
  | { kind: "call"; name: Call; args: unknown[] }
  | { kind: "sleep"; ms: number; signal: AbortSignal | undefined }
  | { kind: "wait"; promise: PromiseLike<unknown>; signal: AbortSignal | undefined };

export type Steps<T = void> = Generator<Step, T, unknown>;

type Invoke = (...args: unknown[]) => unknown;

/** Timers do not fire during a Sync call, so these run before each of its system calls. */
export const pulsesOf: (fs: FileSystem) => Set<() => void> = perThread(() => new Set());

/** Makes a call at once. The pulses come first, in case the thread has been blocking for long. */
export function callInPlace(
  fs: FileSystem,
  name: Call,
  args: unknown[],
  blocking: boolean,
): unknown {
  if (blocking) { for (const pulse of pulsesOf(fs)) pulse(); }
  return (fs.calls[name] as Invoke)(...args);
}

/**
 * Whether a driver would do no more than that. Such a call need not be yielded, which would take it
 * up through every generator that it is in, and back down.
 */
export function runsInPlace(fs: FileSystem, name: Call, blocking: boolean): boolean {
  return blocking || (!fs.background[name] && name !== "close" && !OPENING.has(name));
}

export function runSync<T>(fs: FileSystem, steps: Steps<T>): T {
  let next = steps.next();
  while (!next.done) {
    const step = next.value;
    let result: unknown;
    try {
      if (step.kind === "call") result = callInPlace(fs, step.name, step.args, true);
      else if (step.kind === "sleep") fs.clock.sleepSync(step.ms);
      else {
        // The TypeError is the report. The promise's own outcome would only crash the process.
        step.promise.then(undefined, () => {});
        throw new TypeError("A callback of a Sync call returned a promise; use the async call");
      }
    } catch (error) {
      next = steps.throw(error);
      continue;
    }
    next = steps.next(result);
  }
  return next.value;
}

/** Settles as `promise` does, or rejects as soon as `signal` aborts. */
export function abortable<T>(promise: PromiseLike<T>, signal?: AbortSignal): PromiseLike<T> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    const forget = (): void => signal.removeEventListener("abort", abort);
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
    promise.then(forget, forget);
    promise.then(resolve, reject);
  });
}

async function sleep(fs: FileSystem, ms: number, signal?: AbortSignal): Promise<void> {
  let cancel = (): void => {};
  try {
    await abortable(new Promise<void>((wake) => cancel = fs.clock.after(ms, wake)), signal);
  } finally {
    cancel();
  }
}

/** Calls that need a descriptor. All but `open` have closed it when they return. */
const OPENING: ReadonlySet<Call> = new Set(["open", "copy", "clone", "list"]);

export async function run<T>(fs: FileSystem, steps: Steps<T>): Promise<T> {
  const descriptors = descriptorsOf(fs);
  let open = 0;
  let hasSlot = false;
  try {
    let next = steps.next();
    while (!next.done) {
      const step = next.value;
      const parked = hasSlot && step.kind !== "call" ? 1 : 0;
      let result: unknown;
      let threw = false;
      descriptors.parked += parked;
      try {
        if (step.kind === "sleep") await sleep(fs, step.ms, step.signal);
        else if (step.kind === "wait") result = await abortable(step.promise, step.signal);
        else {
          if (!hasSlot && OPENING.has(step.name)) {
            const admitted = descriptors.take();
            if (admitted) await admitted;
            hasSlot = true;
          }
          if (step.name === "close" && open > 0) open--;
          const quick = step.name === "open" &&
            (step.args[1] !== "create" || descriptors.holders === 1);
          const background = quick ? undefined : fs.background[step.name] as Invoke | undefined;
          result = background
            ? await background(...step.args)
            : (fs.calls[step.name] as Invoke)(...step.args);
          if (step.name === "open") open++;
        }
      } catch (error) {
        threw = true;
        result = error;
      }
      descriptors.parked -= parked;
      if (hasSlot && open === 0) {
        hasSlot = false;
        descriptors.give();
      }
      next = threw ? steps.throw(result) : steps.next(result);
    }
    return next.value;
  } finally {
    if (hasSlot) descriptors.give();
  }
}
