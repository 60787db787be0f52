// What `write` and `append` put in the file.

import process from "node:process";
import { Exit, FAILED } from "./exit.ts";

/** Ctrl-C ends the whole pipeline, and the end of the input can reach us just before our signal. */
const GRACE_MS = 25;

export async function* standardInput(): AsyncGenerator<Uint8Array> {
  // Deno for Windows cannot stat a pipe.
  const stat = process.platform === "win32"
    ? undefined
    : process.getBuiltinModule("node:fs").fstatSync(0);
  // Node takes that for an empty stream, which would wipe the file.
  if (stat?.isDirectory()) throw new Exit(FAILED, "Standard input is a directory");
  yield* process.stdin;
  if (!stat?.isFile()) await new Promise((resolve) => setTimeout(resolve, GRACE_MS));
}
