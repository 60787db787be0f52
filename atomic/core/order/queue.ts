// Makes the async calls on one file take effect in the order they were made.

import { abortable } from "../../../runtime/abort.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import { moment } from "../../../runtime/io.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import { DEFAULT_TIMEOUT } from "../lock/acquire.ts";
import { lentOf } from "../lock/hold.ts";

/**
 * How a call stands in a lane. One that `changes` keeps its place. One that `reads` does too, except
 * behind a call that may be waiting for it. One that `follows` waits, but holds nobody up.
 */
export type Role = "changes" | "reads" | "follows";

export interface Entry {
  key: string;
  role: Role;
}

interface Lane {
  key: string;
  turns: Set<Turn>;
  first: Turn;
  last: Turn;
  /** When a call last left this lane, other than by timing out. */
  moved: number;
  /** For each waiter whose timer keeps no process alive, a way to set that timer anew. */
  unbounded?: Set<() => void>;
  /** The waiters that may leave before their turn. */
  reads?: Set<Turn>;
  follows?: Set<Turn>;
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

/** A place in the lane of each file that a call touches. All are taken at once, so none deadlock. */
export class Turn {
  readonly conduct: Conduct;
  /** The moments at which the call was made, and at which its turn came. */
  #called = moment();
  #started = Infinity;
  #fs: FileSystem;
  #lanes = new Map<string, Lane>();
  #made: number;
  #entered: number;
  #blockedIn = 0;
  #wake: (() => void) | undefined;

  constructor(fs: FileSystem, entries: Entry[], conduct: Conduct) {
    this.#fs = fs;
    this.conduct = conduct;
    this.#made = this.#entered = fs.clock.elapsed();
    // A call that both reads and changes a file must keep its place.
    for (const entry of entries) if (entry.role === "changes") this.#enter(entry);
    for (const entry of entries) if (entry.role !== "changes") this.#enter(entry);
  }

  #enter({ key, role }: Entry): void {
    if (this.#lanes.has(key)) return;
    const lanes = lanesOf(this.#fs);
    let lane = lanes.get(key);
    if (lane) {
      if (role === "reads" && lane.first.#needsCallerSince() < this.#called) return;
      if (role !== "changes") (lane[role] ??= new Set()).add(this);
      this.#blockedIn++;
    } else if (role === "follows") return;
    else lanes.set(key, lane = { key, turns: new Set(), first: this, last: this, moved: 0 });
    lane.turns.add(lane.last = this);
    this.#lanes.set(key, lane);
  }

  /**
   * Since when this call, or one at the head of a lane in which it waits, has depended on the
   * caller's code: it runs that code, or wants a lock which that code holds. Otherwise `Infinity`.
   */
  #needsCallerSince(seen = new Set<Turn>()): number {
    let since = this.conduct.awaits ? this.#started : Infinity;
    seen.add(this);
    for (const { key, first } of this.#lanes.values()) {
      since = Math.min(since, lentOf(this.#fs).get(key)?.lentAt ?? Infinity);
      if (!seen.has(first)) since = Math.min(since, first.#needsCallerSince(seen));
    }
    return since;
  }

  /** Lets the reads go past that the caller's code may await, here and wherever `lane` holds up. */
  static #freeReads(lane: Lane, seen = new Set<Lane>()): void {
    const since = lane.first.#needsCallerSince();
    if (since === Infinity) return;
    seen.add(lane);
    for (const read of lane.reads ?? []) if (since < read.#called) read.#pass(lane);
    for (const turn of lane.turns) {
      for (const other of turn.#lanes.values()) {
        if (other.first === turn && !seen.has(other)) Turn.#freeReads(other, seen);
      }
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
    if (this.#started < Infinity || !young) return false;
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
    const lanes = [...this.#lanes.values()];
    let cancel = (): void => {};
    const stop = (): void => {
      cancel();
      for (const lane of lanes) lane.unbounded?.delete(arm);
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
      this.#started = moment();
    } finally {
      cancel();
    }
  }

  #advance(): void {
    if (--this.#blockedIn === 0) this.#wake?.();
  }

  #leave(lane: Lane): void {
    lane.turns.delete(this);
    lane.reads?.delete(this);
    lane.follows?.delete(this);
  }

  /** Stops waiting in a lane, and gives up its place there. */
  #pass(lane: Lane): void {
    this.#leave(lane);
    this.#lanes.delete(lane.key);
    this.#entered = Math.max(this.#entered, lane.moved);
    this.#advance();
  }

  /** Gives a lane to the next in it, and returns whether there is one. */
  #handOn(lane: Lane): boolean {
    for (const next of lane.turns) {
      if (lane.follows?.has(next)) next.#pass(lane);
      else {
        lane.first = next;
        lane.reads?.delete(next);
        next.#advance();
        return true;
      }
    }
    lanesOf(this.#fs).delete(lane.key);
    return false;
  }

  /** `moved` is false for a call that only timed out, which buys those behind it no more time. */
  finish(moved: boolean): void {
    this.#started = 0;
    const handedOn: Lane[] = [];
    for (const lane of this.#lanes.values()) {
      this.#leave(lane);
      if (lane.first !== this) continue;
      if (moved) lane.moved = this.#fs.clock.elapsed();
      if (this.#handOn(lane)) handedOn.push(lane);
    }
    for (const lane of handedOn) {
      Turn.#freeReads(lane);
      // The caller's code may wait for those behind, and leave nothing else to keep us running.
      const { awaits, timeout } = lane.first.conduct;
      const bounds = awaits === "callback" || (awaits && timeout !== undefined);
      if (bounds) [...lane.unbounded ?? []].forEach((arm) => arm());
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
