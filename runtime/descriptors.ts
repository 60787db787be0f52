// Bounds how many async calls have files open, so that a thousand at once fit under a low
// `ulimit -n`. A call takes a slot with its first descriptor and returns it with its last.

import type { Clock, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

const SLOTS = 64;
const STALL_MS = 25;

export class Descriptors {
  /** Calls that hold a slot. */
  holders = 0;
  /** Those of them that wait for something other than the disk, such as the caller's stream. */
  parked = 0;
  #clock: Clock;
  #waiting = new Set<() => void>();
  #stopWatching: (() => void) | undefined;
  #moved = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Takes a slot, or returns a promise of one. */
  take(): Promise<void> | undefined {
    if (this.holders < SLOTS) return void this.holders++;
    this.#stopWatching ??= this.#watch();
    return new Promise((admit) => this.#waiting.add(admit));
  }

  give(): void {
    this.#moved = true;
    if (--this.holders < SLOTS) this.#admit();
  }

  #admit(): void {
    for (const admit of this.#waiting) {
      this.#waiting.delete(admit);
      this.holders++;
      admit();
      break;
    }
    if (this.#waiting.size > 0) return;
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }

  /** A stream that holds a slot may wait for one that has none. While nothing moves, let more in. */
  #watch(): () => void {
    this.#moved = false;
    return this.#clock.after(STALL_MS, () => {
      const stalled = !this.#moved && this.parked === this.holders;
      this.#stopWatching = this.#watch();
      if (stalled) this.#admit();
    });
  }
}

export const descriptorsOf: (fs: FileSystem) => Descriptors = perThread((fs) =>
  new Descriptors(fs.clock)
);
