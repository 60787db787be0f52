// Runs a program under a file's lock.

import * as intact from "../../mod.ts";
import { onAbort } from "../../runtime/abort.ts";
import { quote } from "../../runtime/failure.ts";
import { start } from "../child.ts";
import type { Command } from "../command.ts";
import { COMMITTED, Exit } from "../exit.ts";
import { ProcessTree } from "../process_tree.ts";
import { onSecondSignal } from "../signals.ts";

/** How long a program may take to stop once the lock is someone else's. */
const GRACE_MS = 2000;

/** Returns only when the program has ended, whatever asks for it to stop. */
async function supervise(
  program: string[],
  interrupted: AbortSignal,
  lost: AbortSignal,
): Promise<number | Exit> {
  interrupted.throwIfAborted();
  lost.throwIfAborted();
  const { child, ended } = start(program, "inherit");
  const tree = new ProcessTree(child);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const listening = [
    onAbort(interrupted, () => tree.send("SIGTERM")),
    // To exit at this point would free the lock while the program runs.
    onSecondSignal(() => tree.send("SIGKILL")),
    onAbort(lost, () => {
      tree.send("SIGTERM");
      timer = setTimeout(() => tree.send("SIGKILL"), GRACE_MS);
    }),
  ];
  const status = await ended;
  await tree.gone();
  clearTimeout(timer);
  for (const stop of listening) stop();
  return status;
}

export const lock: Command = {
  paths: ["FILE"],
  runs: "always",
  summary: "Run COMMAND under FILE's lock, and stop it if the lock is lost",
  examples: ["intact lock --lock-timeout 0 /var/tmp/nightly -- ./backup.sh"],
  flags: ["lock-timeout", "lock-stale", "json"],
  async run([path = ""], options, program = []) {
    const signal = options.signal as AbortSignal;
    const held = await intact.lock(path, { ...options.lock as intact.LockTiming, signal });
    const status = await supervise(program, signal, held.signal).finally(() =>
      // A lock that cannot be removed is free as soon as this process has ended.
      held.release().catch(() => {})
    );
    if (status instanceof Exit) throw status;
    if (held.signal.aborted) {
      const message = `Lost the lock of ${quote(path)} while ${quote(program[0]!)} ran; ` +
        "check what it left, and raise --lock-stale if this process stalled";
      throw new Exit(COMMITTED, message, { cause: held.signal.reason });
    }
    signal.throwIfAborted();
    return { json: { path, status }, lines: [], code: status };
  },
};
