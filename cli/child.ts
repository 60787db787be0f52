// Runs other programs, with no shell.

import type { ChildProcess, StdioOptions } from "node:child_process";
import process from "node:process";
import { quote } from "../runtime/failure.ts";
import { codeOfSignal, Exit } from "./exit.ts";

interface Running {
  child: ChildProcess;
  /** Its exit status as a shell would give it, or why it could not start. */
  ended: Promise<number | Exit>;
}

function start([program = "", ...args]: string[], stdio: StdioOptions): Running {
  const child = process.getBuiltinModule("node:child_process").spawn(program, args, { stdio });
  const ended = new Promise<number | Exit>((resolve) => {
    child.on("exit", (code, signal) => resolve(signal ? codeOfSignal(signal) : code ?? 1));
    child.on("error", (error: Error & { code?: string }) => {
      const [code, why] = error.code === "ENOENT"
        ? [127, "there is no such program"]
        : [126, error.message];
      resolve(new Exit(code, `Cannot run ${quote(program)}: ${why}`));
    });
  });
  return { child, ended };
}

/** A program's output, which ends in an error unless the program exits 0. */
export async function* outputOf(
  command: string[],
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  // A signal that has already aborted would never stop it.
  signal.throwIfAborted();
  const { child, ended } = start(command, ["inherit", "pipe", "inherit"]);
  const stop = (): void => void (child.pid && child.kill());
  signal.addEventListener("abort", stop);
  let status: number | Exit | undefined;
  try {
    if (child.pid) yield* child.stdout!;
    status = await ended;
  } finally {
    if (status === undefined) stop();
    signal.removeEventListener("abort", stop);
  }
  if (status instanceof Exit) throw status;
  if (status === 0) return;
  throw new Exit(
    status,
    `${quote(command[0]!)} ended with status ${status}, so the file is unchanged`,
  );
}

/** A `validate` that runs `program` on the path. */
export function validator(program: string): (path: string) => Promise<boolean> {
  return async (path) => {
    const status = await start([program, path], ["ignore", "ignore", "inherit"]).ended;
    if (typeof status === "number" && status < 126) return status === 0;
    // One that did not run to its end says nothing about the file, and this code tells a recovery so.
    const cause = status instanceof Exit
      ? status
      : new Exit(status, `${quote(program)} ended with status ${status}`);
    throw Object.assign(new Error(cause.message, { cause }), { code: "EAGAIN" });
  };
}
