// Runs one public call: in its turn if it is async, and with its failures put into words.

import { run, runSync, type Steps } from "../../runtime/drivers.ts";
import { concerning, explain, failed, quote } from "../../runtime/failure.ts";
import type { FileSystem } from "../../runtime/file_system.ts";
import { Io } from "../../runtime/io.ts";
import { perThread } from "../../runtime/per_thread.ts";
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

/**
 * The file's real path, which is the same for every spelling, and the spelling, which stays the same
 * when a link on the way is repointed.
 */
function keysOfPlace(request: Request, place: Place): string[] {
  const { io, path, settings } = request;
  const paths = [place.path.spelt];
  try {
    const now = new Io(io.fs, true, { retryTimeout: 0 });
    const target = runSync(io.fs, locate(now, place.path.absolute, place.follow));
    paths.push(...target.links);
    if (target.path !== paths[0]) paths.push(target.path);
    if (place.path === path && place.follow === settings.followSymlinks) request.located = target;
  } catch (error) {
    // The call's own steps meet this again and report it, unless an earlier call mends it first.
    if (!failed(error)) throw error;
  }
  // Calls under a held lock go past those that wait for it.
  const prefix = settings.held?.token ?? "";
  const keys = paths.map((path) => prefix + (io.fs.caseBlind ? fold(path) : path));
  // In its other lanes a reader could stand behind a call that waits for the callback.
  return place.reads && keys.some((key) => inCallback(io.fs, key)) ? [] : keys;
}

type Entrant = Pick<Job<unknown>, "request" | "places" | "awaits">;

/** Names the lanes in which a call must queue. */
export function keysOf({ request, places }: Entrant): string[] {
  const { path, settings } = request;
  const keys = (places ?? [{ path, follow: settings.followSymlinks }])
    .flatMap((place) => keysOfPlace(request, place));
  if (settings.held) keys.push(settings.held.token);
  return keys;
}

const deferredOf = perThread((): { take?: (() => void) | undefined } => ({}));

function takeDeferred(fs: FileSystem): void {
  const deferred = deferredOf(fs);
  const { take } = deferred;
  deferred.take = undefined;
  take?.();
}

/** Runs `take` when the caller's code pauses, or sooner if another call is about to queue. */
export function deferTurn(fs: FileSystem, take: () => void): void {
  takeDeferred(fs);
  deferredOf(fs).take = take;
  Promise.resolve(fs).then(takeDeferred);
}

/** Queues at once, so that calls keep their order. */
export function takeTurn(entrant: Entrant, keys?: string[]): Turn {
  const { request, awaits } = entrant;
  const { io: { fs }, settings } = request;
  takeDeferred(fs);
  const timeout = settings.lock && (settings.lock.timeout ?? DEFAULT_TIMEOUT);
  const turn = new Turn(fs, keys ?? keysOf(entrant), { timeout, awaits });
  // A call that goes at once need not look again. One that waits finds what the others left.
  if (turn.isBlocked || request.located?.missing.length) request.located = undefined;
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
