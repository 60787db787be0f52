// Turns input into text, which the library then writes in the file's encoding.

import { Buffer } from "node:buffer";
import process from "node:process";
import { markOf } from "../atomic/core/text/marks.ts";
import { Exit, FAILED } from "./exit.ts";

/** How much of the input is looked at to tell what it is. */
const SAMPLE = 4096;

export async function* asText(
  bytes: AsyncIterable<Uint8Array>,
  advice = "drop --encoding",
): AsyncGenerator<string> {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const decode = (chunk?: Uint8Array): string => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw new Exit(
        FAILED,
        `The input is not UTF-8; convert it, or ${advice} to write it as it is`,
      );
    }
  };
  for await (const chunk of bytes) yield decode(chunk);
  yield decode();
}

/** Whether the file starts with the byte-order mark of UTF-16 or UTF-32. */
function hasWideMark(path: string): boolean {
  const fs = process.getBuiltinModule("node:fs");
  let fd: number | undefined;
  try {
    if (!fs.statSync(path).isFile()) return false;
    const start = new Uint8Array(4);
    const count = fs.readSync(fd = fs.openSync(path, "r"), start, 0, start.length, 0);
    return (markOf(start.subarray(0, count))?.encoding ?? "utf-8") !== "utf-8";
  } catch {
    // A missing file has no mark, and the append itself reports any other trouble.
    return false;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

/** In UTF-16 every ASCII character has a NUL. Text without one is seldom valid UTF-8. */
function isWideAlready(sample: Uint8Array): boolean {
  if (sample.includes(0)) return true;
  if (sample.length % 2 === 1 || sample.at(-1) === 0x0a) return false;
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(sample, { stream: sample.length === SAMPLE });
    return false;
  } catch {
    return true;
  }
}

/** What to append to `path`: `bytes` as they are, or as text if they would garble a UTF-16 file. */
export async function* fittedTo(
  path: string,
  bytes: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array | string> {
  // This runs when the append first asks for data, and so under its lock.
  if (!hasWideMark(path)) return yield* bytes;
  let start = Buffer.alloc(0);
  for (let next; start.length < SAMPLE && !(next = await bytes.next()).done;) {
    start = Buffer.concat([start, next.value]);
  }
  if (start.length === 0) return;
  async function* all(): AsyncGenerator<Uint8Array> {
    yield start;
    yield* bytes;
  }
  try {
    yield* isWideAlready(start.subarray(0, SAMPLE)) ? all() : asText(all(), "pass --binary");
  } finally {
    await bytes.return(undefined);
  }
}
