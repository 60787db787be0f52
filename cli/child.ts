// Runs other programs, with no shell.

import type { StdioOptions } from "node:child_process";
import process from "node:process";
import type { Writable } from "node:stream";
import { type Child, needsDenoFilter, spawnDenoFilter } from "../runtime/deno_filter.ts";
import { quote } from "../runtime/failure.ts";
import { codeOfSignal, Exit } from "./exit.ts";

interface Running {
  child: Child;
  stop(): void;
  /** Its exit status as a shell would give it, or why it could not start. */
  ended: Promise<number | Exit>;
}

function cannotRun(program: string, { code, message }: Error & { code?: string }): Exit {
  const exit = (status: number, why: string): Exit =>
    new Exit(status, `Cannot run ${quote(program)}: ${why}`);
  if (code !== "ENOENT") return exit(126, code === "EACCES" ? "it is not executable" : message);
  const advice = program.includes(" ") ? "; no shell splits it into words" : "";
  return exit(127, `there is no such program${advice}`);
}

/** `signal` stops it. Without one, that is left to the caller. */
export function start(
  [program = "", ...args]: string[],
  stdio: StdioOptions,
  signal?: AbortSignal,
): Running {
  // A signal that has already aborted would never stop it.
  signal?.throwIfAborted();
  const child: Child = stdio[0] === "pipe" && needsDenoFilter()
    ? spawnDenoFilter(program, args)
    : process.getBuiltinModule("node:child_process").spawn(program, args, { stdio });
  const ended = new Promise<number | Exit>((resolve) => {
    child.on("exit", (code, killer) => resolve(killer ? codeOfSignal(killer) : code ?? 1));
    child.on("error", (error: Error & { code?: string }) => {
      resolve(cannotRun(program, error));
    });
  });
  const stop = (): void => void (child.pid && child.kill());
  signal?.addEventListener("abort", stop);
  return { child, stop, ended: ended.finally(() => signal?.removeEventListener("abort", stop)) };
}

/** A program's standard input. */
export interface Input {
  stdio: "inherit" | "pipe" | number;
  /** Fills the pipe. If this fails, the program's output is worth nothing. */
  feed?(pipe: Writable, ended: Promise<unknown>): Promise<void>;
}

/** A program's output, which ends in an error unless the program exits 0. */
export async function* outputOf(
  command: string[],
  signal: AbortSignal,
  input: Input = { stdio: "inherit" },
): AsyncGenerator<Uint8Array> {
  const { child, stop, ended } = start(command, [input.stdio, "pipe", "inherit"], signal);
  const fed = child.pid ? input.feed?.(child.stdin!, ended) : undefined;
  fed?.catch(stop);
  let status: number | Exit | undefined;
  try {
    if (child.pid) yield* child.stdout!;
    status = await ended;
    await fed;
  } finally {
    if (status === undefined) stop();
  }
  if (status instanceof Exit) throw status;
  if (status === 0) return;
  throw new Exit(
    status,
    `${quote(command[0]!)} ended with status ${status}, so the file is unchanged`,
  );
}

/** A `validate` that runs `program` on the path. */
export function validator(
  program: string,
  signal: AbortSignal,
): (path: string) => Promise<boolean> {
  // One that did not run to its end says nothing about the file, and this code tells a recovery so.
  const unable = (cause: Exit): Error =>
    Object.assign(new Error(cause.message, { cause }), { code: "EAGAIN" });
  return async (path) => {
    if (signal.aborted) throw unable(signal.reason);
    const status = await start([program, path], ["ignore", "ignore", "inherit"], signal).ended;
    if (signal.aborted) throw unable(signal.reason);
    if (status instanceof Exit) throw unable(status);
    if (status < 126) return status === 0;
    throw unable(new Exit(status, `${quote(program)} ended with status ${status}`));
  };
}
