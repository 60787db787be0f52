// Runs a transaction from start to end, around the caller's callback.

import { run, runSync, type Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import type { Request } from "../settings.ts";
import type { Site } from "../site.ts";
import { commitAll } from "./commit.ts";
import { replayAll } from "./replay.ts";
import { type ReadOptions, Session } from "./session.ts";

/** The object that the callback gets. Its methods return promises in an async transaction. */
export interface Handle {
  write(path: unknown, data: unknown, options?: ReadOptions): unknown;
  append(path: unknown, data: unknown, options?: ReadOptions): unknown;
  remove(path: unknown, options?: ReadOptions): unknown;
  readText(path: unknown, options?: ReadOptions): unknown;
}

/** One run of the callback. Its calls take effect in order, whether or not it awaits them. */
function* attempt(io: Io, session: Session, fn: (tx: Handle) => unknown): Steps<unknown> {
  let last: Promise<unknown> = Promise.resolve();
  let over = false;
  const start = (make: () => Steps<unknown>, changes: boolean): Steps<unknown> => {
    if (over) throw new TypeError("The transaction is over; await each call inside its callback");
    try {
      return make();
    } catch (error) {
      if (changes) session.failure ??= { error };
      throw error;
    }
  };
  const call = (make: () => Steps<unknown>, changes = true): unknown => {
    if (io.blocking) return runSync(io.fs, start(make, changes));
    const previous = last;
    const result = (async () => {
      const steps = start(make, changes);
      await previous;
      return await run(io.fs, steps);
    })();
    // The transaction itself reports a change that failed.
    if (!over) last = Promise.allSettled([previous, result]);
    return result;
  };
  try {
    return yield* io.wait(fn({
      write: (path, data, options) => call(() => session.write(path, data, options, false)),
      append: (path, data, options) => call(() => session.write(path, data, options, true)),
      remove: (path, options) => call(() => session.remove(path, options)),
      readText: (path, options) => call(() => session.readText(path, options), false),
    }));
  } catch (error) {
    session.failure = { error };
    return undefined;
  } finally {
    // A call that was not awaited may, as it ends, make another.
    for (let awaited; !io.blocking && awaited !== last;) yield* io.steady.wait(awaited = last);
    over = true;
  }
}

export function* transact(
  request: Request,
  home: Site,
  fn: (tx: Handle) => unknown,
): Steps<unknown> {
  yield* replayAll(home);
  const session = new Session(request);
  const { members } = session;
  let result = yield* attempt(request.io, session, fn);
  try {
    while (session.again) {
      [session.again, session.failure] = [false, undefined];
      yield* members.reset();
      result = yield* attempt(request.io, session, fn);
    }
    if (session.failure) throw session.failure.error;
    yield* commitAll(home, members.all);
  } catch (error) {
    yield* members.leave({ error });
    throw error;
  }
  yield* members.leave();
  return result;
}
