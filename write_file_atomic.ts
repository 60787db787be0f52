/**
 * A drop-in for write-file-atomic 8. It also syncs the directory, so that a write which has
 * resolved survives a power cut, and it never takes a short write for a whole one.
 *
 * ```ts
 * import writeFileAtomic from "@intact/fs/write-file-atomic";
 *
 * await writeFileAtomic(`${await Deno.makeTempDir()}/message.txt`, "hello", { mode: 0o600 });
 * ```
 *
 * @module
 */

import { withChange } from "./atomic/core/change/change.ts";
import { commit } from "./atomic/core/change/commit.ts";
import { optionsObject } from "./atomic/core/input/arguments.ts";
import { requestOf } from "./atomic/core/input/settings.ts";
import { pieceOf } from "./atomic/core/input/source.ts";
import type { Job } from "./atomic/core/order/job.ts";
import { perform, performSync } from "./atomic/core/order/perform.ts";
import { callback, integer, tagOf, wrongType } from "./runtime/checks.ts";
import { explain, Failure, quote } from "./runtime/failure.ts";

/** The options of write-file-atomic. */
export interface Options {
  /** The owner to give it, if this user may. Defaults to the old file's; `false` does not keep that. */
  chown?: { uid: number; gid: number } | false | null | undefined;
  /** One of Node's Buffer encodings, for a string. Defaults to `"utf8"`. */
  encoding?: string | null | undefined;
  /** `false` syncs nothing, which is safe against a process crash only. */
  fsync?: boolean | undefined;
  /** Defaults to the old file's; `false` gives a new file's. */
  mode?: number | string | false | null | undefined;
  /** Told the staging file's path once it exists. A promise is awaited in the async form. */
  tmpfileCreated?: ((tmpfile: string) => unknown) | false | null | undefined;
}

/** What can be written. */
export type Data = string | number | boolean | ArrayBufferView | ArrayBuffer;

/** Gets the error, or nothing once the file is written. */
export type Callback = (error?: Error) => void;

/** The function of write-file-atomic, with its promise, callback and Sync forms. */
export interface WriteFileAtomic {
  /** Writes a file, and resolves when it is on disk. */
  (filename: string | URL, data: Data, options?: Options | string): Promise<void>;
  /** Writes a file, then calls back. */
  (filename: string | URL, data: Data, callback: Callback): void;
  /** Writes a file with options, then calls back. */
  (
    filename: string | URL,
    data: Data,
    options: Options | string | undefined,
    callback: Callback,
  ): void;
  /** The Sync form. */
  sync: typeof sync;
}

/** jsdom has no global of that name. */
const { Buffer } = globalThis.process.getBuiltinModule("node:buffer");

/** The original wipes the file for `undefined`, and writes "[object Object]" for an object. */
function bytesOf(data: unknown, encoding: Options["encoding"]): Uint8Array {
  const piece = pieceOf(data);
  if (typeof piece === "object") return new Uint8Array(piece);
  const senseless = typeof data === "object" && /^\[object \w+\]$/.test(String(data));
  if (data === undefined || data === null || typeof data === "function" || senseless) {
    throw wrongType("data", "a string or bytes", data);
  }
  return Buffer.from(String(data), (encoding || "utf8") as "utf8");
}

function pathOf(bytes: Uint8Array): string {
  const path = Buffer.from(bytes).toString();
  if (Buffer.from(path).equals(bytes)) return path;
  throw explain(new Failure("EILSEQ"), `write ${quote(path)}`, path);
}

function modeOf(given: Options["mode"]): number | false | undefined {
  if (given === false) return false;
  const mode = typeof given === "string" && /^[0-7]+$/.test(given) ? parseInt(given, 8) : given;
  // Callers pass `stats.mode`, which has the file's type in it.
  const whole = integer("mode", mode ?? undefined, 0o177777);
  return whole && whole & 0o7777;
}

function job(blocking: boolean, filename: unknown, data: unknown, given: unknown): Job<void> {
  const options: Options = typeof given === "string"
    ? { encoding: given }
    : optionsObject(given ?? {});
  const path = tagOf(filename) === "Uint8Array" ? pathOf(filename as Uint8Array) : filename;
  const durability = options.fsync === false ? "none" : "full";
  const request = requestOf(blocking, path, { durability, force: true });

  const bytes = bytesOf(data, options.encoding);
  const created = options.tmpfileCreated && callback("tmpfileCreated", options.tmpfileCreated);
  // The original's Sync form keeps the old mode and owner even for `false`.
  const mode = modeOf(blocking ? options.mode || undefined : options.mode);
  const chown = blocking ? options.chown || undefined : options.chown;
  const [uid, gid] = (["uid", "gid"] as const).map((id) =>
    chown && chown[id] !== -1 ? integer(`chown.${id}`, chown[id], 2 ** 32 - 2) : undefined
  );
  const steps: Job<void>["steps"] = (request) =>
    withChange(request, function* (op) {
      const { io, old } = op;
      const final = mode === false ? undefined : mode ?? old?.mode;
      const temp = op.newTempFile();
      // It is born with a new file's access, which the old file's attributes may yet cut down.
      if (mode === false && old?.attributes) yield* temp.enclose();
      yield* temp.create({ mode: final, like: final === undefined ? undefined : old });
      if (created) {
        io.progress.unrepeatable = true;
        const tell = (): unknown => created(io.paths.show(temp.path));
        yield* io.callBack(blocking ? () => void tell() : tell);
      }
      op.model = {
        ...old,
        chosen: mode !== undefined,
        mode: final ?? (yield* io.call("lstat", temp.path))?.mode ?? 0o600,
        ...(chown ?? undefined) === undefined ? { uid: old?.uid, gid: old?.gid } : { uid, gid },
      };
      yield* temp.write(bytes);
      yield* commit(op, temp);
    });
  // A mode or an owner would outlast the next write, which therefore cannot stand in for this one.
  const effect = mode === undefined && !chown ? "replaces" : undefined;
  const awaits = created ? "content" : undefined;
  return { request, verb: "write", effect, awaits, restartable: true, steps };
}

/**
 * The Sync form, which is also `writeFileAtomic.sync`.
 *
 * @example Write bytes that are given in hex
 * ```ts
 * import { sync } from "@intact/fs/write-file-atomic";
 *
 * sync(`${Deno.makeTempDirSync()}/key.bin`, "c0ffee", "hex");
 * ```
 *
 * @param filename The file.
 * @param data The new content.
 * @param options The options, or just the encoding.
 */
export function sync(filename: string | URL, data: Data, options?: Options | string): void {
  performSync(job(true, filename, data, options));
}

async function write(
  filename: unknown,
  data: unknown,
  third?: unknown,
  fourth?: unknown,
): Promise<void> {
  const [options, done] = typeof third === "function" ? [undefined, third] : [third, fourth];
  // In a function of its own, so that a wrong argument too reaches the callback in a later tick.
  const writing = async (): Promise<void> => await perform(job(false, filename, data, options));
  try {
    await writing();
  } catch (error) {
    if (!done) throw error;
    return (done as Callback)(error as Error);
  }
  if (done) return (done as Callback)(undefined);
}

/**
 * Writes a file atomically and durably, as write-file-atomic is called.
 *
 * @example With a callback
 * ```ts
 * import writeFileAtomic from "@intact/fs/write-file-atomic";
 *
 * const path = `${await Deno.makeTempDir()}/message.txt`;
 * const error = await new Promise((done) => writeFileAtomic(path, "hello", "utf8", done));
 * if (error) throw error;
 * ```
 */
const writeFileAtomic: WriteFileAtomic = Object.assign(write, { sync });

export default writeFileAtomic;
