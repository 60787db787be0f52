// Holds real calls up at chosen steps.

import { hooked } from "./harness.ts";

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
