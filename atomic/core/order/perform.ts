// Carries a job out in its turn, and puts its failure into words.

import { runSync, type Steps } from "../../../runtime/drivers.ts";
import type { Failure } from "../../../runtime/failure.ts";
import { closeSource } from "../input/source.ts";
import { AsyncCall } from "./async_call.ts";
import { catchUp, settleLinks } from "./catch_up.ts";
import { explained, type Job, type Outcome, type Terms } from "./job.ts";
import { begin, enter, finish, leave, noCallIsPending, supersede } from "./lines.ts";
import { hasTurn } from "./rule.ts";
import type { Ticket, Waiter } from "./ticket.ts";

export function perform<T>(job: Job<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    settleLinks(job);
    new AsyncCall(job, (outcome) => {
      if ("value" in outcome) return resolve(outcome.value as T);
      closeSource(job.source);
      reject(explained(job, outcome.error));
    });
  });
}

function inTurn<T>(job: Job<T>): T {
  const { request, source } = job;
  const { io, settings } = request;
  const steps = (): T => runSync(io.fs, job.steps(request, source));
  // Only the caller's own code could make another call while this one runs.
  const alone = !job.awaits && !job.keeps && !settings.onProgress && noCallIsPending(io.fs);
  if (alone) return steps();
  settleLinks(job);
  const ticket = enter(job);
  let overtaken: Ticket[] = [];
  let outcome: Outcome;
  try {
    overtaken = catchUp(ticket);
    outcome = { value: steps() };
  } catch (error) {
    outcome = { error };
  }
  for (const earlier of overtaken) supersede(earlier, outcome);
  finish(ticket, outcome);
  if ("error" in outcome) throw outcome.error;
  return outcome.value as T;
}

export function performSync<T>(job: Job<T>): T {
  try {
    job.request.io.throwIfAborted();
    return inTurn(job);
  } catch (error) {
    closeSource(job.source);
    throw explained(job, error);
  }
}

/** A ticket for steps that are already running, as a transaction's are. Call `leave` or `finish`. */
export function takeTicket(terms: Terms): { ticket: Ticket; turn: Steps } {
  const { io } = terms.request;
  settleLinks(terms);
  let waiter: Waiter | undefined;
  const granted = io.sync ? undefined : new Promise<Failure | undefined>((resolve) => {
    waiter = {
      onTurn: () => (begin(ticket), resolve(undefined)),
      onTimeout: (failure) => (leave(ticket, false), resolve(failure)),
    };
  });
  // Its own attempt, since the ticket says nothing of what the rest of the transaction is doing.
  const ticket = enter({ ...terms, request: { ...terms.request, io: io.anew(false) } }, waiter);
  function* turn(): Steps {
    if (io.sync) return void catchUp(ticket);
    if (ticket.state === "waiting" && hasTurn(ticket)) return begin(ticket);
    const failure = yield* io.wait(granted);
    if (failure) throw failure;
  }
  return { ticket, turn: turn() };
}
