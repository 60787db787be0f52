// Makes the async calls on one file take effect in the order they were made.

import { abortable } from "../../runtime/abort.ts";
import { Failure } from "../../runtime/failure.ts";
import type { FileSystem } from "../../runtime/file_system.ts";
import { perThread } from "../../runtime/per_thread.ts";
import { DEFAULT_TIMEOUT } from "./lock/acquire.ts";

interface Lane {
  turns: Set<Turn>;
  first: Turn;
  last: Turn;
  /** When a call last left this lane, other than by timing out. */
  moved: number;
  /** For each waiter whose timer keeps no process alive, a way to set that timer anew. */
  unbounded?: Set<() => void>;
}

/** For this part of its timeout, and at least this long, a waiting turn takes in later calls. */
const SHARING = { part: 1 / 20, ms: 20 };

const lanesOf = perThread(() => new Map<string, Lane>());

/** What the calls behind a call need to know about it. */
export interface Conduct {
  /** Its lock's timeout, if it takes one. */
  timeout: number | undefined;
  /**
   * Which of the caller's own code it waits for: a stream or validator, which may take any time, or
   * a callback that computes the change. Either may in turn wait for a later call.
   */
  awaits: "content" | "callback" | undefined;
}

/** Whether the call now running on `key` may be waiting for the caller's own code. */
export function inCallback(fs: FileSystem, key: string): boolean {
  const first = lanesOf(fs).get(key)?.first;
  return first !== undefined && first.started && first.conduct.awaits !== undefined;
}

/** A place in the lane of each file that a call touches. All are taken at once, so none deadlock. */
export class Turn {
  readonly conduct: Conduct;
  started = false;
  #fs: FileSystem;
  #lanes = new Map<string, Lane>();
  #made: number;
  #entered: number;
  #blockedIn = 0;
  #wake: (() => void) | undefined;

  constructor(fs: FileSystem, keys: string[], conduct: Conduct) {
    this.#fs = fs;
    this.conduct = conduct;
    this.#made = this.#entered = fs.clock.elapsed();
    const lanes = lanesOf(fs);
    for (const key of keys) {
      if (this.#lanes.has(key)) continue;
      let lane = lanes.get(key);
      if (lane) this.#blockedIn++;
      else lanes.set(key, lane = { turns: new Set(), first: this, last: this, moved: 0 });
      lane.turns.add(lane.last = this);
      this.#lanes.set(key, lane);
    }
  }

  /** Whether another call is ahead of this one. */
  get isBlocked(): boolean {
    return this.#blockedIn > 0;
  }

  get #timeout(): number {
    return this.conduct.timeout ?? DEFAULT_TIMEOUT;
  }

  /**
   * Lets a later call share this turn, if it still waits and none has queued behind it. The timeout
   * starts anew, so that nobody's is cut short, and so only a young turn can be shared.
   */
  share(): boolean {
    const now = this.#fs.clock.elapsed();
    const young = now - this.#made <= Math.max(this.#timeout * SHARING.part, SHARING.ms);
    if (this.started || !young) return false;
    for (const lane of this.#lanes.values()) if (lane.last !== this) return false;
    this.#entered = now;
    return true;
  }

  /** For how long nothing ahead has got anything done. */
  get stalled(): number {
    let since = this.#entered;
    for (const lane of this.#lanes.values()) since = Math.max(since, lane.moved);
    return this.#fs.clock.elapsed() - since;
  }

  /**
   * Waiting behind a call that holds the lock is waiting for the lock, and is bounded alike. So is
   * waiting behind a callback, which would otherwise hang for good if it awaited this call.
   */
  get #bounded(): boolean {
    const locks = this.conduct.timeout !== undefined;
    return [...this.#lanes.values()].some(({ first }) =>
      first !== this &&
      (first.conduct.awaits === "callback" || (locks && first.conduct.timeout !== undefined))
    );
  }

  /** Calls `expire` when a bounded wait has lasted too long. Returns a way to stop watching. */
  #watch(expire: () => void): () => void {
    let cancel = (): void => {};
    const stop = (): void => {
      cancel();
      for (const lane of this.#lanes.values()) lane.unbounded?.delete(arm);
    };
    const check = (): void => this.stalled >= this.#timeout && this.#bounded ? expire() : arm();
    const arm = (): void => {
      stop();
      const left = this.#timeout - this.stalled;
      const weak = !this.#bounded;
      cancel = this.#fs.clock.after(left > 0 || !weak ? Math.max(left, 0) : 50, check, weak);
      if (weak) {
        for (const lane of this.#lanes.values()) {
          (lane.unbounded ??= new Set()).add(arm);
        }
      }
    };
    arm();
    return stop;
  }

  /** Resolves when it is this call's turn, and never within the caller's own tick. */
  async ready(signal: AbortSignal | undefined): Promise<void> {
    let cancel = (): void => {};
    const turn = this.#blockedIn === 0 ? undefined : new Promise<void>((resolve, reject) => {
      this.#wake = resolve;
      cancel = this.#watch(() => reject(stuckBehind(this.#timeout)));
    });
    try {
      await (turn && abortable(turn, signal));
      this.started = true;
    } finally {
      cancel();
    }
  }

  /** `moved` is false for a call that only timed out, which buys those behind it no more time. */
  finish(moved: boolean): void {
    this.started = true;
    for (const [key, lane] of this.#lanes) {
      lane.turns.delete(this);
      if (lane.first !== this) continue;
      const [next] = lane.turns;
      if (!next) lanesOf(this.#fs).delete(key);
      else {
        lane.first = next;
        if (moved) lane.moved = this.#fs.clock.elapsed();
        if (--next.#blockedIn === 0) next.#wake?.();
        // The caller's code may wait for those behind, and leave nothing else to keep us running.
        const { awaits, timeout } = next.conduct;
        const bounds = awaits === "callback" || (awaits && timeout !== undefined);
        if (bounds) [...lane.unbounded ?? []].forEach((arm) => arm());
      }
    }
  }
}

function stuckBehind(timeout: number): Failure {
  return new Failure(
    "ELOCKED",
    `an earlier call of this thread still had the file after ${timeout} ms; raise the lock's ` +
      "timeout, and do not await a call on a file from within a callback for that file",
  );
}
