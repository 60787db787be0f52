// Bounds how many async calls have files open, so that a thousand at once fit under a low
// `ulimit -n`. A call takes a slot with its first descriptor and returns it with its last.
//
// Calls that must wait go in waves, so that creating, syncing and renaming each happen together. A
// sync among other calls' creations and renames has their directory to write again, or to wait for.

import { onAbort } from "./abort.ts";
import type { Clock, FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

/** Larger waves are faster, but may have only this share of the spare descriptors. */
const SLOTS = { least: 64, most: 512, share: 1 / 8 };
/** The next wave does not wait for this last part of a wave, whose calls may be long ones. */
const STRAGGLERS = 1 / 8;
const STALL_MS = 25;

function slotsFor(spare: number | undefined): number {
  return Math.min(Math.max(Math.floor((spare ?? 0) * SLOTS.share), SLOTS.least), SLOTS.most);
}

export class Slots {
  /** Calls that hold a slot. */
  holders = 0;
  /** Those of them that wait for something other than the disk, such as the caller's stream. */
  parked = 0;
  #clock: Clock;
  #spare: (() => number | undefined) | undefined;
  /** Learnt for each crowd, when it outgrows the least number of slots. */
  #learnt: number | undefined;
  #waiting = new Set<() => void>();
  #stopWatching: (() => void) | undefined;
  #moved = false;

  constructor(clock: Clock, spare?: () => number | undefined) {
    this.#clock = clock;
    this.#spare = spare;
  }

  get #size(): number {
    return this.#learnt ?? SLOTS.least;
  }

  get isFull(): boolean {
    if (this.holders >= SLOTS.least) this.#learnt ??= slotsFor(this.#spare?.());
    return this.holders >= this.#size || this.#waiting.size > 0;
  }

  /** Takes a slot, or returns a promise of one. */
  take(signal: AbortSignal | undefined): Promise<void> | undefined {
    if (!this.isFull) return void this.holders++;
    this.#stopWatching ??= this.#watch();
    return new Promise((resolve, reject) => {
      const admit = (): void => {
        forget?.();
        resolve();
      };
      this.#waiting.add(admit);
      const forget = signal && onAbort(signal, () => {
        this.#waiting.delete(admit);
        this.#admit(0);
        reject(signal.reason);
      });
    });
  }

  give(): void {
    this.#moved = true;
    if (--this.holders - this.parked <= this.#size * STRAGGLERS) this.#admit(this.#room);
    if (this.holders <= SLOTS.least * STRAGGLERS) this.#learnt = undefined;
  }

  /** While all the holders are parked there is room for one more, or nothing would move. */
  get #room(): number {
    return Math.max(this.#size - this.holders, this.parked === this.holders ? 1 : 0);
  }

  #admit(count: number): void {
    for (const admit of this.#waiting) {
      if (count-- <= 0) return;
      this.#waiting.delete(admit);
      this.holders++;
      admit();
    }
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }

  /** A stream that holds a slot may wait for one that has none. While nothing moves, let more in. */
  #watch(): () => void {
    this.#moved = false;
    return this.#clock.after(STALL_MS, () => {
      const still = !this.#moved;
      this.#stopWatching = this.#watch();
      if (still) this.#admit(this.#room);
    });
  }
}

export interface Descriptors {
  readonly brief: Slots;
  /** For files that streams fill. They have their own, so that slow ones hold up no other call. */
  readonly lasting: Slots;
  readonly holders: number;
}

export const descriptorsOf: (fs: FileSystem) => Descriptors = perThread((fs) => ({
  brief: new Slots(fs.clock, () => fs.processes.spareDescriptors()),
  lasting: new Slots(fs.clock),
  get holders(): number {
    return this.brief.holders + this.lasting.holders;
  },
}));
