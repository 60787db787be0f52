// An algorithm is a generator of steps. These two drivers run it, one with promises and one without.

import { abortable } from "./abort.ts";
import { descriptorsOf, type Slots } from "./descriptors.ts";
import type { Call, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";
import { paceOf } from "./pace.ts";

/** What a call that needs a descriptor does while none is to be had. */
export interface Waiting {
  signal: AbortSignal | undefined;
  /** It is brief, and runs in place rather than wait. */
  urgent: boolean;
}

export type Step =
  | { kind: "call"; name: Call; args: unknown[]; waiting: Waiting }
  | { kind: "sleep"; ms: number; signal: AbortSignal | undefined }
  /** It may depend on a call that has not begun. */
  | { kind: "wait"; promise: PromiseLike<unknown>; signal: AbortSignal | undefined }
  /** A wait for other steps' system calls, which ends by itself. */
  | { kind: "disk"; promise: PromiseLike<unknown> }
  /** A wait for a later turn of the event loop. */
  | { kind: "turn"; promise: PromiseLike<unknown> };

export type Steps<T = void> = Generator<Step, T, unknown>;

type Invoke = (...args: unknown[]) => unknown;

/** Timers do not fire during a Sync call, so these run before each of its system calls. */
export const pulsesOf: (fs: FileSystem) => Set<(handingOver: boolean) => void> = perThread(() =>
  new Set()
);

/** Call this before the caller's own code runs, since no pulse comes while that blocks the thread. */
export function handOver(fs: FileSystem): void {
  for (const pulse of pulsesOf(fs)) pulse(true);
}

/** Makes a call at once. The pulses come first, in case the thread has been blocking for long. */
export function callInPlace(
  fs: FileSystem,
  name: Call,
  args: unknown[],
  blocking: boolean,
): unknown {
  if (blocking) { for (const pulse of pulsesOf(fs)) pulse(false); }
  return (fs.calls[name] as Invoke)(...args);
}

/**
 * Whether a driver would do no more than that. Such a call need not be yielded, which would take it
 * up through every generator that it is in, and back down.
 */
export function runsInPlace(fs: FileSystem, name: Call, blocking: boolean): boolean {
  return blocking || (!fs.background[name] && name !== "close" && !OPENING.has(name));
}

/**
 * Runs steps in place until they end, or come to one that cannot be taken so: a wait, or a sleep
 * once `maySleep` says no. `run` can go on from what this returns.
 */
export function runInPlace<T>(
  fs: FileSystem,
  steps: Steps<T>,
  maySleep: () => boolean,
  next: IteratorResult<Step, T> = steps.next(),
): IteratorResult<Step, T> {
  while (!next.done) {
    const step = next.value;
    let result: unknown;
    try {
      if (step.kind === "call") result = callInPlace(fs, step.name, step.args, true);
      else if (step.kind === "sleep" && maySleep()) fs.clock.sleepSync(step.ms);
      else break;
    } catch (error) {
      next = steps.throw(error);
      continue;
    }
    next = steps.next(result);
  }
  return next;
}

const always = (): boolean => true;

export function runSync<T>(fs: FileSystem, steps: Steps<T>): T {
  let next = runInPlace(fs, steps, always);
  while (!next.done) {
    // The TypeError is the report. The promise's own outcome would only crash the process.
    if ("promise" in next.value) next.value.promise.then(undefined, () => {});
    const error = new TypeError("A callback of a Sync call returned a promise; use the async call");
    next = runInPlace(fs, steps, always, steps.throw(error));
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

type CallStep = Extract<Step, { kind: "call" }>;

/** Makes the calls of one async run, which holds a slot for as long as it has a file open. */
class Caller {
  #fs: FileSystem;
  #streams: boolean;
  #open = 0;
  slots: Slots | undefined;

  constructor(fs: FileSystem, streams: boolean) {
    this.#fs = fs;
    this.#streams = streams;
  }

  /** Takes a slot if the call needs one, or returns a promise of that. */
  admit({ name, args, waiting }: CallStep): Promise<void> | undefined {
    if (this.slots || !OPENING.has(name)) return undefined;
    const { brief, lasting } = descriptorsOf(this.#fs);
    const wanted = this.#streams && (args[1] === "create" || args[1] === "append")
      ? lasting
      : brief;
    if (waiting.urgent && wanted.isFull) return undefined;
    const admitted = wanted.take(beginsWork(name, args[1]) ? waiting.signal : undefined);
    if (admitted) return admitted.then(() => void (this.slots = wanted));
    this.slots = wanted;
    return undefined;
  }

  /** The call's form for the thread pool, unless it is to be made in place. */
  background({ name, args }: CallStep): Invoke | undefined {
    // An urgent call that has gone without a slot must not keep its descriptor for long.
    if (!this.slots && OPENING.has(name)) return undefined;
    if (name === "open" && (args[1] !== "create" || descriptorsOf(this.#fs).holders === 1)) {
      return undefined;
    }
    return this.#fs.background[name] as Invoke | undefined;
  }

  /** A close that fails has still closed. */
  count({ name }: CallStep, threw: boolean): void {
    if (name === "open" && !threw) this.#open++;
    else if (name === "close" && this.#open > 0) this.#open--;
  }

  /** Gives the slot back if no file is open, or in any case at the `end`. */
  release(end: boolean): void {
    if (this.#open > 0 && !end) return;
    this.slots?.give();
    this.slots = undefined;
  }
}

/** Waits for something other than the disk, and has the run's slot count as parked meanwhile. */
async function park(
  fs: FileSystem,
  step: Extract<Step, { kind: "sleep" | "wait" }>,
  slots: Slots | undefined,
): Promise<unknown> {
  if (slots) slots.parked++;
  try {
    if (step.kind === "sleep") return await sleep(fs, step.ms, step.signal);
    return await abortable(step.promise, step.signal);
  } finally {
    if (slots) slots.parked--;
  }
}

/** What follows the caller's own code, a timer or a wait for a turn goes on at once. */
const isPrompt = (step: Step): boolean =>
  step.kind === "wait" || step.kind === "sleep" || step.kind === "turn";

/** `streams` says that the file which the steps write stays open while the caller's stream lasts. */
export async function run<T>(
  fs: FileSystem,
  steps: Steps<T>,
  streams = false,
  from?: IteratorResult<Step, T>,
): Promise<T> {
  const caller = new Caller(fs, streams);
  const pace = paceOf(fs);
  pace.runs++;
  try {
    let next = from ?? steps.next();
    while (!next.done) {
      const step = next.value;
      let result: unknown;
      let threw = false;
      let paused = true;
      try {
        if (step.kind === "call") {
          const admitted = caller.admit(step);
          if (admitted) await admitted;
          const background = caller.background(step);
          paused = Boolean(admitted ?? background);
          result = background
            ? await background(...step.args)
            : callInPlace(fs, step.name, step.args, false);
        } else if (step.kind === "disk" || step.kind === "turn") await step.promise;
        else result = await park(fs, step, caller.slots);
      } catch (error) {
        threw = true;
        result = error;
      }
      if (step.kind === "call") caller.count(step, threw);
      const turn = paused && pace.isCrowded && !isPrompt(step) ? pace.pass() : undefined;
      if (turn) await turn;
      next = threw ? steps.throw(result) : steps.next(result);
      // After the steps have seen a failure, so that they can tell whether this call is alone.
      caller.release(false);
    }
    return next.value;
  } finally {
    pace.runs--;
    caller.release(true);
  }
}
