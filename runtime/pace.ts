// Keeps a crowd of calls from stalling the event loop. Their quick steps run in place, and hundreds of
// them can come due at once, so only so many go on in each turn of the loop.

import type { FileSystem } from "./file_system.ts";
import { perThread } from "./per_thread.ts";

const PER_TURN = 24;

export class Pace {
  /** The async runs that are under way. */
  runs = 0;
  #nextTurn: FileSystem["nextTurn"];
  #passed = 0;
  #waiting: (() => void)[] = [];

  constructor({ nextTurn }: FileSystem) {
    this.#nextTurn = nextTurn;
  }

  get isCrowded(): boolean {
    return this.runs > PER_TURN;
  }

  /** Lets the caller go on, or returns a promise of that. */
  pass(): Promise<void> | undefined {
    if (!this.#nextTurn) return undefined;
    if (this.#passed++ === 0) this.#awaitTurn();
    if (this.#passed <= PER_TURN) return undefined;
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #awaitTurn(): void {
    this.#nextTurn!().then(() => {
      const due = this.#waiting.splice(0, PER_TURN);
      this.#passed = due.length;
      if (due.length > 0) this.#awaitTurn();
      for (const resume of due) resume();
    });
  }
}

export const paceOf: (fs: FileSystem) => Pace = perThread((fs) => new Pace(fs));
