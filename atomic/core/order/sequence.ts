// Runs the calls of an async transaction one after another, whether or not they are awaited.

import { run, type Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";

const LEAST_PATIENCE_MS = 1000;

export class Sequence {
  /** Settles when all the calls so far have. */
  last: Promise<unknown> = Promise.resolve();
  #fs: FileSystem;
  #timeout: number;
  /** Since when the running call has been waiting for the caller's own code. */
  #parked: number | undefined;

  constructor(fs: FileSystem, timeout: number) {
    this.#fs = fs;
    // A lock that is tried only once says nothing about how slow a stream may be.
    this.#timeout = Math.max(timeout, LEAST_PATIENCE_MS);
  }

  *#watched<T>(steps: Steps<T>): Steps<T> {
    let next = steps.next();
    while (!next.done) {
      this.#parked = next.value.kind === "wait" ? this.#fs.clock.elapsed() : undefined;
      let outcome: { result: unknown } | { error: unknown };
      try {
        outcome = { result: yield next.value };
      } catch (error) {
        outcome = { error };
      }
      this.#parked = undefined;
      next = "error" in outcome ? steps.throw(outcome.error) : steps.next(outcome.result);
    }
    return next.value;
  }

  /** A stream or validator that awaits a later call would otherwise hang for good. */
  #turn(previous: Promise<unknown>): Promise<Failure | undefined> {
    const { clock } = this.#fs;
    return new Promise((resolve) => {
      const check = (): void => {
        const left = this.#timeout - (clock.elapsed() - (this.#parked ?? clock.elapsed()));
        if (left > 0) cancel = clock.after(left, check);
        else resolve(stuck(this.#timeout));
      };
      let cancel = clock.after(this.#timeout, check);
      previous.then(() => (cancel(), resolve(undefined)));
    });
  }

  /** `steps` is told if its turn never came. */
  add<T>(steps: (refusal?: Failure) => Steps<T>): Promise<T> {
    const previous = this.last;
    const result = this.#turn(previous)
      .then((refusal) => run(this.#fs, refusal ? steps(refusal) : this.#watched(steps())));
    // This also marks a failure as handled. The transaction itself reports it.
    this.last = Promise.allSettled([previous, result]);
    return result;
  }
}

function stuck(timeout: number): Failure {
  return new Failure(
    "ELOCKED",
    `an earlier call of the transaction stood still for ${timeout} ms; do not await the ` +
      "transaction from within one of its own streams or validators",
  );
}
