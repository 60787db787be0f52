// The thread behind `keepTouching`. There is one, it runs only while it is needed, and it keeps no
// process alive. Where none may be started, as under `node --permission`, nothing is touched.

import type { Clock, FileSystem } from "./file_system.ts";

import type { Worker } from "node:worker_threads";

/** A test runner loads the library anew for each file, and their threads must not pile up. */
const IDLE_MS = 10_000;

/** Text, so that no bundler has a file to find. It dates a directory as lock/signs.ts does. */
const SCRIPT = `
const fs = process.getBuiltinModule("node:fs");
const all = new Map();
const { parentPort } = process.getBuiltinModule("node:worker_threads");
parentPort.on("message", ([id, path, lead]) => {
  if (path) all.set(id, [path, lead]);
  else all.delete(id);
});
setInterval(() => {
  for (const [path, lead] of all.values()) {
    const [time, probe] = [new Date(Date.now() + lead), path + "/.intact-tmp-thread"];
    try {
      fs.utimesSync(path, time, time);
    } catch {
      for (const step of [fs.mkdirSync, fs.rmdirSync]) {
        try {
          step(probe);
        } catch {}
      }
    }
  }
}, 2500);
`;

function start(): Worker | undefined {
  try {
    // Deno has only this kind of worker for not keeping the process alive.
    const { Worker } = globalThis.process.getBuiltinModule("node:worker_threads");
    // The program's own preloads have no business there.
    const worker = new Worker(SCRIPT, { eval: true, execArgv: [], env: {} });
    worker.on("error", () => {}).unref();
    return worker;
  } catch {
    return undefined;
  }
}

/** `spell` gives the spelling of a path that the runtime permits. */
export function touchThread(
  clock: Clock,
  spell: (path: string) => string = (path) => path,
): NonNullable<FileSystem["keepTouching"]> {
  let thread: { worker: Worker | undefined } | undefined;
  let ids = 0;
  const active = new Set<number>();
  let stayOn: (() => void) | undefined;
  function stop(): void {
    thread?.worker?.terminate();
    thread = undefined;
  }
  return (directory, lead) => {
    stayOn?.();
    const { worker } = thread ??= { worker: start() };
    const id = ++ids;
    worker?.postMessage([id, spell(directory), lead]);
    active.add(id);
    return () => {
      worker?.postMessage([id]);
      if (active.delete(id) && active.size === 0) stayOn = clock.after(IDLE_MS, stop, true);
    };
  };
}
