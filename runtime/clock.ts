import type { Clock } from "./file_system.ts";

/** Timers fire at once when given more than this. */
const LONGEST_TIMER = 2 ** 31 - 1;

let entropy = "";

function random(bytes: number): string {
  if (entropy.length < bytes * 2) {
    for (const word of crypto.getRandomValues(new Uint32Array(64))) {
      entropy += word.toString(16).padStart(8, "0");
    }
  }
  const taken = entropy.slice(0, bytes * 2);
  entropy = entropy.slice(bytes * 2);
  return taken;
}

export interface Timers {
  setTimeout(callback: () => void, ms: number): unknown;
  clearTimeout(timer: never): void;
}

/** A timer is an object in Node, and may be a number in Deno, in a DOM, or when it is a fake. */
function unref(timer: unknown): void {
  if (typeof timer !== "number") (timer as { unref?(): void } | undefined)?.unref?.();
  else if ("Deno" in globalThis) Deno.unrefTimer(timer);
}

/**
 * A call's waits go by the global timers, so that a test's fake ones can hurry them. Weak timers go
 * by `upkeep`: they repeat, so running all fake timers would never end, and a DOM's cannot be weak.
 */
export function systemClock(upkeep: Timers = globalThis): Clock {
  /** A Sync call that has slept must get to its timeout, also by a clock that stands still. */
  let unnoticed = 0;
  return {
    now: () => Date.now(),
    elapsed: () => performance.now() + unnoticed,
    sleepSync(ms) {
      const before = performance.now();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
      if (performance.now() === before) unnoticed += ms;
    },
    after(ms, callback, weak) {
      const { setTimeout, clearTimeout }: Timers = weak ? upkeep : globalThis;
      const timer = setTimeout(callback, Math.min(ms, LONGEST_TIMER));
      if (weak) unref(timer);
      return () => clearTimeout(timer as never);
    },
    random,
  };
}
