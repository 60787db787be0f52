import { wrongType } from "../runtime/checks.ts";
import type { Steps } from "../runtime/drivers.ts";
import { explain, failed } from "../runtime/failure.ts";
import { Io } from "../runtime/io.ts";
import { cannotCreateIn } from "./core/disk/directories.ts";
import { removeTree } from "./core/disk/remove_tree.ts";
import { realDirectory } from "./core/disk/resolve.ts";
import { GivenPath, optionsObject } from "./core/input/arguments.ts";
import { newIo, type Request, settingsOf } from "./core/input/settings.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";

/** Options of {@linkcode tempFile} and {@linkcode tempDir}. */
export interface TempOptions {
  /** Where to make it. Defaults to the system's temporary directory. */
  dir?: string | URL;
  /** The start of its name. Defaults to `tmp-`. */
  prefix?: string;
  /** The end of its name, such as an extension. */
  suffix?: string;
}

/** A temporary file or directory, which is removed on disposal. */
export interface TempSync extends Disposable {
  /** Where it is. */
  readonly path: string;
  /** Makes disposal leave it, and returns its path. */
  keep(): string;
}

/** A temporary file or directory that can also be removed without blocking. */
export interface Temp extends TempSync, AsyncDisposable {}

function namePart(name: string, value: unknown, fallback: string): string {
  if (value === undefined) return fallback;
  if (typeof value === "string" && !/[\\/\0]/.test(value)) return value;
  throw wrongType(name, "a part of a file name", value);
}

function job(sync: boolean, kind: "file" | "directory", given?: TempOptions): Job<Temp> {
  const options = optionsObject(given);
  const io = newIo(sync, {});
  const verb = `make a temporary ${kind} in`;
  const name = namePart("prefix", options.prefix, "tmp-") + io.fs.clock.random(8) +
    namePart("suffix", options.suffix, "");
  let dir: unknown = options.dir;
  try {
    dir ??= io.fs.tempDirectory();
  } catch (error) {
    throw explain(error, "find the temporary directory", "");
  }
  const request = { io, path: new GivenPath(io, "dir", dir), settings: settingsOf(io, {}) };
  function* steps({ io }: Request): Steps<Temp> {
    const directory = yield* realDirectory(io, request.path.absolute, []);
    const path = io.paths.child(directory, name);
    const made = yield* kind === "file"
      ? io.attempt("open", path, "create", 0o600)
      : io.attempt("mkdir", path, 0o700);
    if (failed(made)) throw cannotCreateIn(io, directory, made);
    // Nothing was written, so closing has nothing to report.
    if (kind === "file") yield* io.attempt("close", made);
    let done = false;
    const removal = (sync: boolean): Job<void> => {
      const own = new Io(io.fs, sync);
      return {
        request: { ...request, io: own, path: new GivenPath(own, "path", io.paths.show(path)) },
        verb: "remove",
        *steps({ io }) {
          if (!done) yield* removeTree(io, path);
          done = true;
        },
      };
    };
    return {
      path: io.paths.show(path),
      keep: () => (done = true, io.paths.show(path)),
      [Symbol.dispose]: () => performSync(removal(true)),
      [Symbol.asyncDispose]: () => perform(removal(false)),
    };
  }
  return { request, verb, files: [], steps };
}

/**
 * Makes an empty file with an unpredictable name, which only this user may read. It is removed on
 * disposal, unless `keep()` was called. A killed process leaves it behind.
 *
 * @example Use a file for a while
 * ```ts
 * import { tempFile } from "@intact/fs";
 *
 * await using file = await tempFile({ suffix: ".json" });
 * await Deno.writeTextFile(file.path, "{}");
 * ```
 *
 * @param options Where to make it, and how to name it.
 * @returns The file.
 */
export async function tempFile(options?: TempOptions): Promise<Temp> {
  return await perform(job(false, "file", options));
}

/**
 * The Sync twin of {@linkcode tempFile}.
 *
 * @example Use a file for a while
 * ```ts
 * import { tempFileSync } from "@intact/fs";
 *
 * using file = tempFileSync();
 * Deno.writeTextFileSync(file.path, "draft");
 * ```
 *
 * @param options Where to make it, and how to name it.
 * @returns The file.
 */
export function tempFileSync(options?: TempOptions): TempSync {
  return performSync(job(true, "file", options));
}

/**
 * Makes a directory with an unpredictable name, which only this user may enter. On disposal it is
 * removed with all in it, unless `keep()` was called. Links in it are removed, never followed.
 *
 * @example Build in a directory that then goes away
 * ```ts
 * import { tempDir, writeAtomic } from "@intact/fs";
 *
 * await using dir = await tempDir({ prefix: "build-" });
 * await writeAtomic(`${dir.path}/out.js`, "");
 * ```
 *
 * @param options Where to make it, and how to name it.
 * @returns The directory.
 */
export async function tempDir(options?: TempOptions): Promise<Temp> {
  return await perform(job(false, "directory", options));
}

/**
 * The Sync twin of {@linkcode tempDir}.
 *
 * @example Keep it after all
 * ```ts
 * import { tempDirSync } from "@intact/fs";
 *
 * using dir = tempDirSync();
 * console.log(`See ${dir.keep()}`);
 * ```
 *
 * @param options Where to make it, and how to name it.
 * @returns The directory.
 */
export function tempDirSync(options?: TempOptions): TempSync {
  return performSync(job(true, "directory", options));
}
