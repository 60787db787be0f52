// What Ctrl-C, SIGTERM and SIGHUP do.

import process from "node:process";
import { codeOfSignal, Exit } from "./exit.ts";

/** `npx` and `timeout` pass on a signal that the whole process group has had, so one comes twice. */
const ECHO_MS = 250;

let insist: (() => void) | undefined;

/** The library cleans up when this aborts. A second signal does not wait for that. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let first = 0;
  for (const name of ["SIGINT", ...process.platform === "win32" ? [] : ["SIGTERM", "SIGHUP"]]) {
    process.on(name, () => {
      if (!controller.signal.aborted) {
        first = performance.now();
        controller.abort(new Exit(codeOfSignal(name), `Stopped by ${name}`));
      } else if (!insist) process.exit(codeOfSignal(name));
      else if (performance.now() - first > ECHO_MS) insist();
    });
  }
  return controller.signal;
}

/** Has a second signal call `handler`, and not end this process. Returns a way to undo that. */
export function onSecondSignal(handler: () => void): () => void {
  insist = handler;
  return () => void (insist = undefined);
}
