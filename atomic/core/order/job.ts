// Runs one public call: in its turn if it is async, and with its failures put into words.

import { run, runSync, type Steps } from "../../../runtime/drivers.ts";
import { concerning, explain, failed, quote } from "../../../runtime/failure.ts";
import { type Io, moment } from "../../../runtime/io.ts";
import type { GivenPath } from "../input/arguments.ts";
import type { Request } from "../input/settings.ts";
import { DEFAULT_TIMEOUT } from "../lock/acquire.ts";
import { endBurst } from "./burst.ts";
import { entriesOf, type Place } from "./places.ts";
import { type Conduct, type Entry, Turn } from "./queue.ts";

export interface Job<T> {
  request: Request;
  /** Completes "Cannot …", and is followed by the path. */
  verb: string;
  /** Defaults to the request's path. */
  places?: Place[];
  awaits?: Conduct["awaits"];
  /** It keeps its new file open for as long as the caller's stream takes. */
  streams?: boolean;
  steps(): Steps<T>;
}

/** Runs `steps`, whose failures are about `path` and not the call's main one. */
export function* about<T>(path: GivenPath, steps: Steps<T>, name?: string): Steps<T> {
  try {
    return yield* steps;
  } catch (error) {
    throw concerning(error, path.text, name);
  }
}

export function explained(job: Pick<Job<unknown>, "request" | "verb">, error: unknown): unknown {
  const { text } = job.request.path;
  return explain(error, `${job.verb} ${quote(text)}`, text);
}

type Entrant = Pick<Job<unknown>, "request" | "places" | "awaits">;

/** Queues at once, so that calls keep their order. */
export function takeTurn({ request, places, awaits }: Entrant, entries?: Entry[]): Turn {
  const { io: { fs }, settings } = request;
  endBurst(fs);
  const timeout = settings.lock && (settings.lock.timeout ?? DEFAULT_TIMEOUT);
  const turn = new Turn(fs, entries ?? entriesOf(request, places), { timeout, awaits });
  return turn;
}

export async function inTurn<T>(
  turn: Turn,
  io: Io,
  steps: () => Steps<T>,
  streams = false,
): Promise<T> {
  let moved = true;
  try {
    await turn.ready(io.signal);
    io.signal?.throwIfAborted();
    io.waited = turn.stalled;
    io.work.began = moment();
    return await run(io.fs, steps(), streams);
  } catch (error) {
    moved = !failed(error, "ELOCKED");
    throw error;
  } finally {
    turn.finish(moved);
  }
}

export async function perform<T>(job: Job<T>): Promise<T> {
  try {
    return await inTurn(takeTurn(job), job.request.io, job.steps, job.streams);
  } catch (error) {
    throw explained(job, error);
  }
}

export function performSync<T>(job: Job<T>): T {
  const { io } = job.request;
  try {
    io.signal?.throwIfAborted();
    return runSync(io.fs, job.steps());
  } catch (error) {
    throw explained(job, error);
  }
}
