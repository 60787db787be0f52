// Bounds how many async calls have files open, so that a thousand at once fit under a low
// `ulimit -n`. A call takes a slot with its first descriptor and returns it with its last.
//
// Calls that must wait go in waves, so that creating, syncing and renaming each happen together. A
// sync among other calls' creations and renames has their directory to write again, or to wait for.

import type { Clock, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

const SLOTS = 64;
/** The next wave does not wait for the last few calls, which may be long ones. */
const STRAGGLERS = 8;
const STALL_MS = 25;

export class Descriptors {
  /** Calls that hold a slot. */
  holders = 0;
  /** Those of them that wait for something other than the disk, such as the caller's stream. */
  parked = 0;
  #clock: Clock;
  #waiting: (() => void)[] = [];
  #stopWatching: (() => void) | undefined;
  #moved = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Takes a slot, or returns a promise of one. */
  take(): Promise<void> | undefined {
    if (this.holders < SLOTS && this.#waiting.length === 0) return void this.holders++;
    this.#stopWatching ??= this.#watch();
    return new Promise((admit) => this.#waiting.push(admit));
  }

  give(): void {
    this.#moved = true;
    if (--this.holders - this.parked <= STRAGGLERS) this.#admit(SLOTS - this.holders);
  }

  #admit(count: number): void {
    if (count <= 0 || this.#waiting.length === 0) return;
    for (const admit of this.#waiting.splice(0, count)) {
      this.holders++;
      admit();
    }
    if (this.#waiting.length > 0) return;
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }

  /** A stream that holds a slot may wait for one that has none. While nothing moves, let more in. */
  #watch(): () => void {
    this.#moved = false;
    return this.#clock.after(STALL_MS, () => {
      const still = !this.#moved;
      this.#stopWatching = this.#watch();
      if (still) this.#admit(Math.max(SLOTS - this.holders, this.parked === this.holders ? 1 : 0));
    });
  }
}

export const descriptorsOf: (fs: FileSystem) => Descriptors = perThread((fs) =>
  new Descriptors(fs.clock)
);
