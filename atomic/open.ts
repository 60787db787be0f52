import { onAbort } from "../runtime/abort.ts";
import { run, type Steps } from "../runtime/drivers.ts";
import { Writer } from "./core/change/writer.ts";
import { DEFAULT_SETTINGS, type Request, requestOf } from "./core/input/settings.ts";
import { chunkOf, memorySource, type Source } from "./core/input/source.ts";
import { explained } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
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

function asyncWriter(request: Request, writer: Writer): AtomicWriter {
  const { io, path } = request;
  /** Settles when the calls so far have. Unset while none is under way. */
  let last: Promise<unknown> | undefined;
  let committing: Promise<void> | undefined;
  let writable: WritableStream<Chunk> | undefined;
  const track = (call: Promise<void>): Promise<void> => {
    const forget = (): void => void (last === mine && (last = undefined));
    const mine = last = call.then(forget, forget);
    return call.then();
  };
  /** Runs `steps` after the writer's earlier calls, whether or not those were awaited. */
  const step = (steps: Steps): Promise<void> =>
    track(
      Promise.resolve(last).then(() => run(io.fs, steps)).catch((error: unknown) => {
        throw explained({ request, verb: "write" }, error);
      }),
    );
  const end = (reason?: unknown): Promise<void> => {
    writer.letGo();
    return step(writer.abort(reason));
  };
  const unlisten = io.signal && onAbort(io.signal, () => end(io.signal?.reason));
  const write = (chunk: Chunk): Promise<void> => step(writer.write(captured(chunk)));
  const abort = (): Promise<void> => end().finally(unlisten);
  const commit = (): Promise<void> => {
    if (committing) return committing;
    let earlier = last;
    earlier?.then(() => earlier = undefined);
    const committed = perform(writer.commitJob(() => earlier));
    writer.letGo();
    return committing = track(committed.catch(async (error: unknown) => {
      // If its turn never came, the staged file is still there.
      await earlier;
      await run(io.fs, writer.abort(error));
      throw error;
    })).finally(unlisten);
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
  await perform(writer.openJob());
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
  const step = (steps: Steps): void =>
    performSync({
      // The steps look at the signal themselves, so that they clean up when it has aborted.
      request: { ...request, io: request.io.steady, settings: DEFAULT_SETTINGS },
      verb: "write",
      files: [],
      steps: () => steps,
    });
  const abort = (): void => step(writer.abort());
  const commit = (): void => {
    try {
      performSync(writer.commitJob());
    } catch (error) {
      // If its turn never came, the staged file is still there.
      step(writer.abort(error));
      throw error;
    }
  };
  performSync(writer.openJob());
  return {
    path: request.path.text,
    tempPath: writer.tempPath,
    write: (chunk) => step(writer.write(captured(chunk))),
    commit,
    abort,
    [Symbol.dispose]: abort,
  };
}
