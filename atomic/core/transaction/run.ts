// Runs a transaction from start to end, around the caller's callback.

import { runSync, type Steps } from "../../../runtime/drivers.ts";
import type { UpdateOptions } from "../../options.ts";
import type { Change } from "../change/change.ts";
import { jsonEdit, textEdit } from "../change/edits.ts";
import type { Request } from "../input/settings.ts";
import { DEFAULT_TIMEOUT } from "../lock/acquire.ts";
import { Sequence } from "../order/sequence.ts";
import { commitAll } from "./commit.ts";
import { replayAll } from "./replay.ts";
import { type Call, type ReadOptions, Session } from "./session.ts";

/** The object that the callback gets. Its methods return promises in an async transaction. */
export interface TransactionHandle {
  write(path: unknown, data: unknown, options?: ReadOptions): unknown;
  append(path: unknown, data: unknown, options?: ReadOptions): unknown;
  updateText(
    path: unknown,
    fn: (text: string | undefined) => unknown,
    options?: UpdateOptions<string>,
  ): unknown;
  updateJson(
    path: unknown,
    fn: (value: unknown) => unknown,
    options?: UpdateOptions<unknown>,
  ): unknown;
  remove(path: unknown, options?: ReadOptions): unknown;
  readText(path: unknown, options?: ReadOptions): unknown;
}

/** One run of the callback. Its calls take effect in order, whether or not it awaits them. */
function* attempt(
  { io, settings }: Request,
  session: Session,
  fn: (tx: TransactionHandle) => unknown,
): Steps<unknown> {
  const calls = new Sequence(io.fs, settings.lock?.timeout ?? DEFAULT_TIMEOUT);
  let over = false;
  const call = (make: () => Call, changes = true): unknown => {
    let steps: Call;
    try {
      if (over) throw new TypeError("The transaction is over; await each call inside its callback");
      steps = make();
    } catch (error) {
      if (changes && !over) session.failure ??= { error };
      if (io.sync) throw error;
      const rejected = Promise.reject(error);
      // The transaction itself reports it.
      if (changes && !over) rejected.catch(() => {});
      return rejected;
    }
    return io.sync ? runSync(io.fs, steps()) : calls.add(steps);
  };
  try {
    return yield* io.callBack(() =>
      fn({
        write: (path, data, options) => call(() => session.write(path, data, options, false)),
        append: (path, data, options) => call(() => session.write(path, data, options, true)),
        updateText: (path, fn, options) =>
          call(() => session.update(path, options, () => textEdit(fn, options))),
        updateJson: (path, fn, options) =>
          call(() => session.update(path, options, (request) => jsonEdit(request, fn, options))),
        remove: (path, options) => call(() => session.remove(path, options)),
        readText: (path, options) => call(() => session.readText(path, options), false),
      })
    );
  } catch (error) {
    session.failure = { error };
    return undefined;
  } finally {
    // A call that was not awaited may, as it ends, make another.
    for (let awaited; !io.sync && awaited !== calls.last;) {
      yield* io.steady.wait(awaited = calls.last);
    }
    over = true;
  }
}

export function* transact(
  request: Request,
  home: Change,
  fn: (tx: TransactionHandle) => unknown,
): Steps<unknown> {
  yield* replayAll(home);
  const session = new Session(request, home.target.directory);
  const { members } = session;
  let result = yield* attempt(request, session, fn);
  try {
    while (session.again) {
      [session.again, session.failure] = [false, undefined];
      yield* members.reset();
      result = yield* attempt(request, session, fn);
    }
    if (session.failure) throw session.failure.error;
    yield* members.inTurn(request, commitAll(home, members));
  } catch (error) {
    yield* members.leave({ error });
    throw error;
  }
  yield* members.leave();
  return result;
}
