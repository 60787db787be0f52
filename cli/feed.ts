// Gives a program a file, or some text, as its standard input.

import type { FileHandle } from "node:fs/promises";
import process from "node:process";
import { type Input, outputOf } from "./child.ts";

const BLOCK = 1 << 16;

/**
 * Deno cannot hand a descriptor to a program. Elsewhere that is better than a "pipe", which is a
 * socket there and cannot be opened as /dev/stdin.
 */
const PASSES_DESCRIPTORS = !("Deno" in globalThis) && process.platform !== "win32";

export function piped(chunks: Iterable<string> | AsyncIterable<Uint8Array>): Input {
  return {
    stdio: "pipe",
    async feed(pipe, ended) {
      // A program need not read its input. Its exit status says whether it has done its job.
      pipe.on("error", () => {});
      let wanted = true;
      let wake = (): void => {};
      ended.then(() => {
        wanted = false;
        wake();
      });
      for await (const chunk of chunks) {
        if (!wanted) break;
        await new Promise<void>((resolve) => {
          wake = resolve;
          pipe.write(chunk, (error) => {
            if (error) wanted = false;
            resolve();
          });
        });
      }
      pipe.end();
    },
  };
}

async function* blocksOf(file: FileHandle): AsyncGenerator<Uint8Array> {
  for (;;) {
    const { buffer, bytesRead } = await file.read(new Uint8Array(BLOCK), 0, BLOCK, null);
    if (bytesRead === 0) return;
    yield buffer.subarray(0, bytesRead);
  }
}

/** The output of `program < path`. The file is closed by its end, so Windows can replace it. */
export async function* filtered(
  path: string,
  program: string[],
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const file = await process.getBuiltinModule("node:fs").promises.open(path, "r");
  try {
    yield* outputOf(
      program,
      signal,
      PASSES_DESCRIPTORS ? { stdio: file.fd } : piped(blocksOf(file)),
    );
  } finally {
    await file.close();
  }
}
