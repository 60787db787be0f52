// Runs one public call: in its turn if it is async, and with its failures put into words.

import { run, runSync, type Steps } from "../../runtime/drivers.ts";
import { concerning, explain, failed, quote } from "../../runtime/failure.ts";
import { Io } from "../../runtime/io.ts";
import type { GivenPath } from "./arguments.ts";
import { DEFAULT_TIMEOUT } from "./lock/acquire.ts";
import { fold } from "./names.ts";
import { type Conduct, inCallback, Turn } from "./queue.ts";
import type { Request } from "./settings.ts";
import { locate } from "./target.ts";

/** A file on which a call must keep its place among the other calls. */
export interface Place {
  path: GivenPath;
  follow: boolean;
  /** A reader does not queue behind a callback that may itself be waiting for the read. */
  reads?: boolean;
}

export interface Job<T> {
  request: Request;
  /** Completes "Cannot …", and is followed by the path. */
  verb: string;
  /** Defaults to the request's path. */
  places?: Place[];
  awaits?: Conduct["awaits"];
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

/** The same for every spelling of a file. Found at once, so that calls queue in call order. */
function keysOf(request: Request, place: Place): string[] {
  const { io, path, settings } = request;
  let paths: string[];
  try {
    const now = new Io(io.fs, true, { retryTimeout: 0 });
    const target = runSync(io.fs, locate(now, place.path.absolute, place.follow));
    paths = [...target.links, target.path];
    if (place.path === path && place.follow === settings.followSymlinks) request.located = target;
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
    paths = [place.path.spelt];
  }
  // Calls under a held lock go past those that wait for it.
  const prefix = settings.held?.token ?? "";
  const keys = paths.map((path) => prefix + (io.fs.caseBlind ? fold(path) : path));
  return place.reads ? keys.filter((key) => !inCallback(io.fs, key)) : keys;
}

export function takeTurn(
  { request, places, awaits }: Pick<Job<unknown>, "request" | "places" | "awaits">,
): Turn {
  const { io, path, settings } = request;
  const keys = (places ?? [{ path, follow: settings.followSymlinks }])
    .flatMap((place) => keysOf(request, place));
  if (settings.held) keys.push(settings.held.token);
  const timeout = settings.lock && (settings.lock.timeout ?? DEFAULT_TIMEOUT);
  const turn = new Turn(io.fs, keys, { timeout, awaits });
  // A call that goes at once need not look again. One that waits finds what the others left.
  if (turn.isBlocked || request.located?.missing.length) request.located = undefined;
  return turn;
}

export async function inTurn<T>(turn: Turn, io: Io, steps: () => Steps<T>): Promise<T> {
  let moved = true;
  try {
    await turn.ready(io.signal);
    io.signal?.throwIfAborted();
    io.waited = turn.stalled;
    return await run(io.fs, steps());
  } catch (error) {
    moved = !failed(error, "ELOCKED");
    throw error;
  } finally {
    turn.finish(moved);
  }
}

export async function perform<T>(job: Job<T>): Promise<T> {
  try {
    return await inTurn(takeTurn(job), job.request.io, job.steps);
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
