import { onAbort } from "../runtime/abort.ts";
import { run, type Steps } from "../runtime/drivers.ts";
import { Writer } from "./core/change/writer.ts";
import { type Request, requestOf } from "./core/input/settings.ts";
import { chunkOf, memorySource, type Source } from "./core/input/source.ts";
import { explained, inTurn, perform, performSync, takeTurn } from "./core/order/job.ts";
import { lockingOnly } from "./core/order/places.ts";
import type { Chunk, WriteOptions } from "./options.ts";

/** A file being written piece by piece. Disposing of it without a commit aborts it. */
export interface AtomicWriter extends AsyncDisposable {
  /** The target, as it was given. */
  readonly path: string;
  /** The staged file. Small chunks may still be in a buffer. */
  readonly tempPath: string;
  /** The writer as a stream. Closing it commits, and aborting it aborts. */
  readonly writable: WritableStream<Chunk>;
  /** Adds a chunk. If that fails, the writer is aborted. */
  write(chunk: Chunk): Promise<void>;
  /** Makes what was written the file. Repeating it gives the same outcome. */
  commit(): Promise<void>;
  /** Discards what was written. Does nothing after a commit or an earlier abort. */
  abort(): Promise<void>;
}

/** The Sync twin of {@linkcode AtomicWriter}. */
export interface AtomicWriterSync extends Disposable {
  /** The target, as it was given. */
  readonly path: string;
  /** The staged file. Small chunks may still be in a buffer. */
  readonly tempPath: string;
  /** Adds a chunk. If that fails, the writer is aborted. */
  write(chunk: Chunk): void;
  /** Makes what was written the file. Repeating it gives the same outcome. */
  commit(): void;
  /** Discards what was written. Does nothing after a commit or an earlier abort. */
  abort(): void;
}

/** Takes the chunk as it is now. A wrong one throws later, inside the writer, and so ends it. */
function captured(chunk: unknown): () => Source {
  try {
    const source = memorySource([chunkOf(chunk)]);
    return () => source;
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

function asyncWriter({ io, path }: Request, writer: Writer): AtomicWriter {
  let last: Promise<unknown> = Promise.resolve();
  let committing: Promise<void> | undefined;
  let writable: WritableStream<Chunk> | undefined;
  /** Runs `action` after the writer's earlier calls, whether or not those were awaited. */
  const next = (action: () => Promise<void>): Promise<void> => {
    const result = last.then(action).catch((error: unknown) => {
      throw explained(writer.job(() => writer.commit()), error);
    });
    last = result.then(undefined, () => {});
    return result.then();
  };
  const step = (steps: Steps): Promise<void> => next(() => run(io.fs, steps));
  const unlisten = io.signal && onAbort(io.signal, () => step(writer.abort(io.signal?.reason)));
  const write = (chunk: Chunk): Promise<void> => step(writer.write(captured(chunk)));
  const abort = (): Promise<void> => step(writer.abort()).finally(unlisten);
  const commit = (): Promise<void> => {
    if (committing) return committing;
    const turn = takeTurn(writer.job(() => writer.commit(), true));
    return committing = next(async () => {
      try {
        await inTurn(turn, io, () => writer.commit());
      } catch (error) {
        // If the turn never came, the staged file is still there.
        await run(io.fs, writer.abort(error));
        throw error;
      }
    }).finally(unlisten);
  };
  return {
    path: path.text,
    tempPath: writer.tempPath,
    get writable() {
      return writable ??= new WritableStream({ write, close: commit, abort });
    },
    write,
    commit,
    abort,
    [Symbol.asyncDispose]: abort,
  };
}

/**
 * Opens a file to be written piece by piece. Nothing shows under its name until `commit()`.
 *
 * @example Commit, or else leave the old file
 * ```ts
 * import { openAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/report.csv`;
 * await using writer = await openAtomic(path);
 * for (const row of ["name,size\n", "a.txt,12\n"]) await writer.write(row);
 * await writer.commit();
 * assert.equal(await Deno.readTextFile(path), "name,size\na.txt,12\n");
 * ```
 *
 * @param path The file.
 * @param options How to write it. A `lock` is held until the commit or the abort.
 * @returns The writer.
 */
export async function openAtomic(
  path: string | URL,
  options?: WriteOptions,
): Promise<AtomicWriter> {
  const request = requestOf(false, path, options);
  const writer = new Writer(request);
  const places = request.settings.lock && lockingOnly(request);
  await perform({ request, verb: "write", places, steps: () => writer.open() });
  return asyncWriter(request, writer);
}

/**
 * The Sync twin of {@linkcode openAtomic}.
 *
 * @example Abort, and nothing is left
 * ```ts
 * import { openAtomicSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const directory = Deno.makeTempDirSync();
 * const writer = openAtomicSync(`${directory}/report.csv`);
 * writer.write("name,size\n");
 * writer.abort();
 * assert.deepEqual([...Deno.readDirSync(directory)], []);
 * ```
 *
 * @param path The file.
 * @param options How to write it. A `lock` is held until the commit or the abort.
 * @returns The writer.
 */
export function openAtomicSync(path: string | URL, options?: WriteOptions): AtomicWriterSync {
  const request = requestOf(true, path, options);
  const writer = new Writer(request);
  const step = (steps: Steps): void => performSync(writer.job(() => steps));
  const abort = (): void => step(writer.abort());
  step(writer.open());
  return {
    path: request.path.text,
    tempPath: writer.tempPath,
    write: (chunk) => step(writer.write(captured(chunk))),
    commit: () => step(writer.commit()),
    abort,
    [Symbol.dispose]: abort,
  };
}
