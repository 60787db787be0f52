// An async call from its ticket to its answer. Its attempt starts when its turn comes, or sooner if a
// Sync call hurries it, and a Sync call can replace an attempt that is in the thread pool.

import { onAbort } from "../../../runtime/abort.ts";
import { Attempt } from "../../../runtime/attempt.ts";
import { callInPlace, run, runInPlace, type Steps } from "../../../runtime/drivers.ts";
import { type Failure, systemFailure } from "../../../runtime/failure.ts";
import type { FileSystem } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import type { Source } from "../input/source.ts";
import type { Job, Outcome } from "./job.ts";
import { begin, enter, finish, goFirst, offerNext, supersede, wait } from "./lines.ts";
import { isFaultOfOne, likeCallsBehind, mergedSource } from "./merge.ts";
import type { Ticket, Waiter } from "./ticket.ts";
import { stalledFor } from "./timeouts.ts";

function* outcomeOf(job: Job<unknown>, io: Io, source: Source | undefined): Steps<Outcome> {
  try {
    io.throwIfAborted();
    return { value: yield* job.steps({ ...job.request, io }, source) };
  } catch (error) {
    return { error };
  }
}

/** Makes the rename that may be in the thread pool. Exactly one of the two succeeds. */
function finishRename(fs: FileSystem, attempt: Attempt): void {
  const { renaming } = attempt;
  if (!renaming) return;
  try {
    callInPlace(fs, "rename", [renaming.from, renaming.to], true);
    renaming.madeByAnother = true;
  } catch (error) {
    // After any other failure, the one in the pool may still succeed at any time.
    if (systemFailure(error).code !== "ENOENT") return;
  }
  attempt.renaming = undefined;
  attempt.phase = renaming.next;
}

export class AsyncCall implements Waiter {
  #job: Job<unknown>;
  #ticket: Ticket;
  #answer: (outcome: Outcome) => void;
  #stopListening: (() => void) | undefined;
  /** The calls that its attempt carries out, in order. */
  #group: AsyncCall[] = [];
  /** It has failed together with others, and now runs by itself. */
  #alone = false;
  #outcome: Outcome | undefined;
  /** The answer waits for all attempts, since an abandoned one has still to clean up. */
  #attempts = 0;
  /** Tells the call that it went ahead of what became of it. */
  #overtook: ((outcome: Outcome) => void) | undefined;

  constructor(job: Job<unknown>, answer: (outcome: Outcome) => void) {
    this.#job = job;
    this.#answer = answer;
    this.#ticket = enter(job, this);
    const { signal } = job.request.io;
    this.#stopListening = signal && onAbort(signal, () => this.#giveUp(signal.reason));
  }

  onTimeout(failure: Failure): void {
    this.#giveUp(failure);
  }

  onTurn(): void {
    const overtaken = goFirst(this.#ticket);
    if (overtaken) this.#goAheadOf(overtaken);
    this.#start(undefined, this.#alone || overtaken !== undefined);
    offerNext(this.#ticket);
  }

  hurry(maySleep: () => boolean): void {
    const { state, attempt } = this.#ticket;
    if (state === "waiting") return this.#start(maySleep, this.#alone);
    // Steps that run in place are further up this very stack.
    if (attempt.blocking || attempt.inCallerCode) return;
    // Another attempt would find the later file.
    if (attempt.superseded) return;
    finishRename(this.#job.request.io.fs, attempt);
    if (attempt.phase === "finished") attempt.retired = true;
    if (attempt.phase !== "preparing" || attempt.unrepeatable || attempt.openFiles > 0) return;
    attempt.abandoned = attempt.retired = true;
    this.#attempt(this.#group, attempt.waited, maySleep);
  }

  #goAheadOf(earlier: Ticket): void {
    earlier.attempt.overtaker = new Promise((resolve) => {
      this.#overtook = (outcome) => resolve(supersede(earlier, outcome));
    });
  }

  #start(maySleep: (() => boolean) | undefined, alone: boolean): void {
    const others = alone ? [] : likeCallsBehind(this.#ticket);
    const group = [this, ...others.map(({ waiter }) => waiter as AsyncCall)];
    this.#attempt(group, stalledFor(this.#ticket), maySleep);
  }

  /** With `maySleep`, it runs in place for as long as it can. */
  #attempt(group: AsyncCall[], waited: number, maySleep: (() => boolean) | undefined): void {
    const job = group.at(-1)!.#job;
    const io = job.request.io.anew(maySleep !== undefined);
    const attempt = io.progress;
    attempt.waited = waited;
    attempt.superseded = this.#ticket.attempt.superseded;
    attempt.retired = attempt.superseded !== undefined;
    if (!job.restartable) attempt.phase = "committing";
    for (const call of group) {
      begin(call.#ticket, attempt);
      call.#group = group;
      call.#attempts++;
    }
    const end = (outcome: Outcome): void => {
      const again = group.length > 1 && "error" in outcome && !attempt.retired &&
        isFaultOfOne(job, outcome.error);
      for (const call of group) {
        call.#attempts--;
        if (attempt.abandoned) call.#reply();
        else if (again) call.#waitAlone();
        else call.#conclude(outcome);
      }
    };
    const steps = outcomeOf(job, io, mergedSource(group.map((call) => call.#job)));
    const next = maySleep ? runInPlace(io.fs, steps, maySleep) : steps.next();
    attempt.blocking = false;
    if (next.done) end(next.value);
    else run(io.fs, steps, job.source?.kind === "stream", next).then(end);
  }

  #waitAlone(): void {
    this.#alone = true;
    this.#ticket.attempt = new Attempt(false);
    wait(this.#ticket);
  }

  #giveUp(error: unknown): void {
    if (this.#ticket.state === "waiting") this.#conclude({ error });
  }

  #conclude(outcome: Outcome): void {
    this.#stopListening?.();
    this.#overtook?.(outcome);
    finish(this.#ticket, this.#outcome = outcome);
    this.#reply();
  }

  #reply(): void {
    if (this.#outcome && this.#attempts === 0) this.#answer(this.#outcome);
  }
}
