// Holds real calls up at chosen steps.

import assert from "node:assert/strict";
import { errno, hooked } from "./harness.ts";

export const outcome = (promise) => promise.then(() => "resolved", (error) => error);
/** A holder on this file system never refreshes its lock, as if it were paused. */
export const silent = (hooks) => hooked({ touch() {}, ...hooks });

/** Holds up the first call that passes through it, until `open`. */
export function gate() {
  const [reached, opened] = [Promise.withResolvers(), Promise.withResolvers()];
  let used = false;
  return {
    reached: reached.promise,
    open: opened.resolve,
    pass(call) {
      if (used) return call();
      used = true;
      reached.resolve();
      return opened.promise.then(call);
    },
  };
}

/** A hook that stops at the gate whose condition holds for the call's arguments. */
export const stopping = (...stops) => (real, args) => {
  const stop = stops.find(([, when]) => when(...args));
  return stop ? stop[0].pass(() => real(...args)) : real(...args);
};

/** On Windows the adapter gets the extended spelling. */
export const is = (given, path) => given.endsWith(path);

/** An in-place write that stops after two bytes. It can then `finish`, or `die` as a process does. */
export async function halfWritten(api, file, content, lock?) {
  const midway = gate();
  let dead = false;
  const any = (real, args, { name, pathOf }) => {
    if (dead && name !== "close") throw errno("EIO");
    if (name !== "write" || !is(pathOf(args[0]), file)) return real(...args);
    return Promise.resolve(real(args[0], args[1].subarray(0, 2)))
      .then((count) => midway.pass(() => count));
  };
  const writing = api.on(hooked({ any })).writeAtomic(file, content, {
    strategy: "in-place",
    lock,
  });
  await midway.reached;
  return {
    finish: () => (midway.open(), writing),
    die: () => (dead = true, midway.open(), assert.rejects(writing)),
  };
}
