// An algorithm is a generator of steps. These two drivers run it, one with promises and one without.

import { abortable } from "./abort.ts";
import { descriptorsOf, type Slots } from "./descriptors.ts";
import type { Call, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

/** What a call that needs a descriptor does while none is to be had. */
export interface Waiting {
  signal: AbortSignal | undefined;
  /** It is brief, and runs in place rather than wait. */
  urgent: boolean;
}

export type Step =
  | { kind: "call"; name: Call; args: unknown[]; waiting: Waiting }
  | { kind: "sleep"; ms: number; signal: AbortSignal | undefined }
  /** A wait for the `disk` ends by itself. Any other may depend on a call that has not begun. */
  | { kind: "wait"; promise: PromiseLike<unknown>; signal: AbortSignal | undefined; disk?: true };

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

/** Whether a call begins to read or to write a file. The others may be part of a clean-up. */
function beginsWork(name: Call, access: unknown): boolean {
  return name === "open" ? access === "create" || access === "read" : name !== "list";
}

/** `streams` says that the file which the steps write stays open while the caller's stream lasts. */
export async function run<T>(fs: FileSystem, steps: Steps<T>, streams = false): Promise<T> {
  const descriptors = descriptorsOf(fs);
  let open = 0;
  let slots: Slots | undefined;
  try {
    let next = steps.next();
    while (!next.done) {
      const step = next.value;
      const onDisk = step.kind === "call" || (step.kind === "wait" && step.disk);
      const parkedIn = onDisk ? undefined : slots;
      let result: unknown;
      let threw = false;
      if (parkedIn) parkedIn.parked++;
      try {
        if (step.kind === "sleep") await sleep(fs, step.ms, step.signal);
        else if (step.kind === "wait") result = await abortable(step.promise, step.signal);
        else {
          const { name, args, waiting } = step;
          let quick = false;
          if (!slots && OPENING.has(name)) {
            const lasting = streams && (args[1] === "create" || args[1] === "append");
            const wanted = lasting ? descriptors.lasting : descriptors.brief;
            quick = waiting.urgent && wanted.isFull;
            if (!quick) {
              const admitted = wanted.take(beginsWork(name, args[1]) ? waiting.signal : undefined);
              if (admitted) await admitted;
              slots = wanted;
            }
          }
          if (name === "close" && open > 0) open--;
          quick ||= name === "open" && (args[1] !== "create" || descriptors.holders === 1);
          const background = quick ? undefined : fs.background[name] as Invoke | undefined;
          result = background ? await background(...args) : (fs.calls[name] as Invoke)(...args);
          if (name === "open") open++;
        }
      } catch (error) {
        threw = true;
        result = error;
      }
      if (parkedIn) parkedIn.parked--;
      next = threw ? steps.throw(result) : steps.next(result);
      // After the steps have seen a failure, so that they can tell whether this call is alone.
      if (open === 0) {
        slots?.give();
        slots = undefined;
      }
    }
    return next.value;
  } finally {
    slots?.give();
  }
}
