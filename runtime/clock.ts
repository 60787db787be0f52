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

/** Deno's timers may be numbers. Even there, code in an npm package gets Node's, which are objects. */
function unref(timer: unknown): void {
  if (typeof timer === "number") Deno.unrefTimer(timer);
  else (timer as { unref(): void }).unref();
}

export function systemClock(): Clock {
  return {
    now: () => Date.now(),
    elapsed: () => performance.now(),
    sleepSync: (ms) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
    after(ms, callback, weak) {
      const timer = setTimeout(callback, Math.min(ms, LONGEST_TIMER));
      if (weak) unref(timer);
      return () => clearTimeout(timer);
    },
    random,
  };
}
