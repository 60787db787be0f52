// Keeps this thread's locks fresh: from a timer, between the steps of a Sync call, and, for those
// that have no `stale` of their own, from another thread while this one is blocked.

import { pulsesOf, runSync } from "../../../runtime/drivers.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import { Io } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { giveSign } from "./signs.ts";
import { DEFAULT_STALE } from "./takeover.ts";

/** Far more often than our own `stale` needs, for the sake of waiters with a shorter one. */
const REFRESH_MS = 100;

export interface Beating {
  readonly directory: string;
  readonly stale: number | undefined;
  /** Added to the time of each sign. */
  readonly lead: number;
  lose(): void;
}

class Heartbeat {
  #fs: FileSystem;
  #holds = new Map<Beating, (() => void) | undefined>();
  /** Those that the other thread has not been told of. Starting it costs too much for a brief call. */
  #unguarded = new Set<Beating>();
  #last = 0;
  #longest = Infinity;
  #cancel: (() => void) | undefined;

  constructor(fs: FileSystem) {
    this.#fs = fs;
  }

  add(hold: Beating, inCallerCode: boolean): void {
    if (this.#holds.size === 0) this.#last = this.#fs.clock.elapsed();
    this.#holds.set(hold, undefined);
    if (!hold.stale) this.#unguarded.add(hold);
    if (inCallerCode) this.#guard();
    const longest = (hold.stale ?? DEFAULT_STALE) / 4;
    pulsesOf(this.#fs).add(this.#pulse);
    if (this.#cancel && longest >= this.#longest) return;
    this.#longest = Math.min(this.#longest, longest);
    this.#schedule();
  }

  remove(hold: Beating): void {
    this.#holds.get(hold)?.();
    this.#unguarded.delete(hold);
    if (!this.#holds.delete(hold) || this.#holds.size > 0) return;
    pulsesOf(this.#fs).delete(this.#pulse);
    this.#cancel?.();
    this.#cancel = undefined;
    this.#longest = Infinity;
  }

  /** With many locks it slows down, so that refreshing stays a small part of the work. */
  get #interval(): number {
    return Math.min(this.#longest, Math.max(REFRESH_MS, this.#holds.size));
  }

  #schedule(): void {
    this.#cancel?.();
    this.#cancel = this.#fs.clock.after(this.#interval, () => this.#beat(), true);
  }

  #guard(): void {
    for (const hold of this.#unguarded) {
      this.#holds.set(hold, this.#fs.keepTouching?.(hold.directory, hold.lead));
    }
    this.#unguarded.clear();
  }

  #pulse = (handingOver: boolean): void => {
    if (handingOver) return this.#guard();
    if (this.#fs.clock.elapsed() - this.#last >= this.#interval) this.#beat();
  };

  #beat(): void {
    this.#guard();
    this.#last = this.#fs.clock.elapsed();
    const io = new Io(this.#fs, true, { retryTimeout: 0 });
    // Its own calls pulse too.
    pulsesOf(this.#fs).delete(this.#pulse);
    for (const hold of this.#holds.keys()) {
      const time = this.#fs.clock.now() + hold.lead;
      if (!runSync(this.#fs, giveSign(io, hold.directory, time))) hold.lose();
    }
    if (this.#holds.size === 0) return;
    pulsesOf(this.#fs).add(this.#pulse);
    this.#schedule();
  }
}

export const heartbeatOf: (fs: FileSystem) => Heartbeat = perThread((fs) => new Heartbeat(fs));
