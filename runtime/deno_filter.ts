// Runs a program between two pipes. On Windows, a write to a pipe of Deno's `node:child_process` blocks
// the thread, so a program that answers before it has read all would hang with us.

import type { Writable } from "node:stream";

/** As much of Node's `ChildProcess` as a filter needs. */
export interface Child {
  pid?: number | undefined;
  /** Only Node's own has these. */
  exitCode?: number | null;
  signalCode?: NodeJS.Signals | null;
  stdin: Writable | null;
  stdout: AsyncIterable<Uint8Array> | null;
  kill(signal?: NodeJS.Signals): void;
  on(event: "exit", listener: (code: number | null, signal: NodeJS.Signals | null) => void): void;
  on(event: "error", listener: (error: Error) => void): void;
}

export const needsDenoFilter = (): boolean => "Deno" in globalThis && Deno.build.os === "windows";

export function spawnDenoFilter(program: string, args: string[]): Child {
  const { EventEmitter } = globalThis.process.getBuiltinModule("node:events");
  const { Writable } = globalThis.process.getBuiltinModule("node:stream");
  const events = new EventEmitter();
  let child: Deno.ChildProcess;
  try {
    child = new Deno.Command(program, { args, stdin: "piped", stdout: "piped" }).spawn();
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) Object.assign(error, { code: "ENOENT" });
    queueMicrotask(() => events.emit("error", error));
    return Object.assign(events, { stdin: null, stdout: null, kill() {} });
  }
  child.status.then(({ code }) => events.emit("exit", code, null));
  const input = child.stdin.getWriter();
  return Object.assign(events, {
    pid: child.pid,
    stdin: new Writable({
      write: (chunk, _, done) => void input.write(chunk).then(() => done(), done),
      final: (done) => void input.close().then(() => done(), done),
    }),
    stdout: child.stdout,
    kill() {
      try {
        child.kill();
      } catch {
        // It has ended already.
      }
    },
  });
}
