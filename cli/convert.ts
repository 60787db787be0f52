// Turns input into text, which the library then writes in the file's encoding.

import { Buffer } from "node:buffer";
import process from "node:process";
import { type Mark, markOf } from "../atomic/core/text/marks.ts";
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

/** The encoding that the file's byte-order mark names, if it has one. */
function markedAs(path: string): string | undefined {
  const fs = process.getBuiltinModule("node:fs");
  let fd: number | undefined;
  try {
    if (!fs.statSync(path).isFile()) return undefined;
    const start = new Uint8Array(4);
    const count = fs.readSync(fd = fs.openSync(path, "r"), start, 0, start.length, 0);
    return markOf(start.subarray(0, count))?.encoding;
  } catch {
    // A missing file has no mark, and the append itself reports any other trouble.
    return undefined;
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

/** Passes on input that seems to be in the file's encoding, and fails if it shows that it is not. */
async function* checkedAs(
  encoding: string,
  mark: Mark | undefined,
  bytes: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const misfit = (why: string): Exit =>
    new Exit(
      FAILED,
      `The file is ${encoding.toUpperCase()}, but the input ${why}; ` +
        "convert it, or pass --binary to write it as it is",
    );
  if (mark && mark.encoding !== encoding) throw misfit(`is ${mark.encoding.toUpperCase()}`);
  let size = 0;
  for await (const chunk of bytes) {
    size += chunk.length;
    yield chunk;
  }
  // Half a character would shift all that is appended later.
  if (size % 2 === 1) throw misfit("has an odd number of bytes");
}

/** What to append to `path`: `bytes` as they are, or as text if they would garble a UTF-16 file. */
export async function* fittedTo(
  path: string,
  bytes: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array | string> {
  // This runs when the append first asks for data, and so under its lock.
  const encoding = markedAs(path) ?? "utf-8";
  if (encoding === "utf-8") return yield* bytes;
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
    const wide = isWideAlready(start.subarray(0, SAMPLE));
    yield* wide ? checkedAs(encoding, markOf(start), all()) : asText(all(), "pass --binary");
  } finally {
    await bytes.return(undefined);
  }
}
