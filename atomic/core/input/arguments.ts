// Reads path arguments and options objects, before the disk is touched.

import { isUrl, wrongType } from "../../../runtime/checks.ts";
import { Failure, systemFailure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { notAFile, type Target } from "../disk/resolve.ts";

export function optionsObject<T extends object>(options: T | undefined): Partial<T> {
  if (options === undefined) return {};
  if (typeof options === "object" && options !== null) return options;
  throw wrongType("options", "an object", options);
}

/** The options that a call has, so that one object can be shared with calls that have more. */
export function only<T extends object, K extends keyof T>(
  given: T | undefined,
  names: readonly K[],
): Partial<Pick<T, K>> {
  const options = optionsObject(given);
  return Object.fromEntries(names.map((name) => [name, options[name]])) as Partial<Pick<T, K>>;
}

function fromUrl(io: Io, name: string, url: URL): string {
  const { windows } = io.fs;
  if (url.protocol !== "file:") throw new TypeError(`${name} must be a file: URL, not ${url.href}`);
  if ((windows ? /%2f|%5c/i : /%2f/i).test(url.pathname) || (url.hostname && !windows)) {
    throw new TypeError(`${name} has a host or an encoded separator: ${url.href}`);
  }
  let path: string;
  try {
    path = decodeURIComponent(url.pathname.replace(/%(?![0-9a-f]{2})/gi, "%25"));
  } catch (cause) {
    throw new TypeError(`${name} has escapes that are not UTF-8: ${url.href}`, { cause });
  }
  if (!windows) return path;
  return (url.hostname ? `//${url.hostname}${path}` : path.slice(1)).replaceAll("/", "\\");
}

/** The text of a path argument, as the caller spelt it. */
export function pathText(io: Io, name: string, value: unknown): string {
  const text = isUrl(value) ? fromUrl(io, name, value) : value;
  if (typeof text !== "string") throw wrongType(name, "a string or a file: URL", value);
  if (text === "") throw new TypeError(`${name} must not be empty`);
  if (text.includes("\0")) throw new TypeError(`${name} must not hold a NUL character`);
  return text;
}

/** Outside Windows, half a surrogate pair would reach the disk as U+FFFD, and name another file. */
export function unspellable(io: Io, path: string): Failure | undefined {
  if (io.fs.windows || path.isWellFormed()) return undefined;
  return new Failure("EILSEQ", "the path holds half a surrogate pair, which UTF-8 cannot spell");
}

/** A path argument, pinned to the working directory of this moment. */
export class GivenPath {
  /** For messages and `FileError.path`. */
  readonly text: string;
  /** Whether the spelling can only mean a directory, as `name/` does. */
  readonly directoryOnly: boolean;
  #absolute: string | Failure;

  constructor(io: Io, name: string, value: unknown) {
    this.text = pathText(io, name, value);
    this.directoryOnly = (io.fs.windows ? /[\\/]$/ : /(^|\/)\.{0,2}$/).test(this.text);
    try {
      this.#absolute = io.paths.absolute(this.text, () => io.fs.cwd());
    } catch (cause) {
      if (cause instanceof TypeError || cause instanceof RangeError) throw cause;
      const reason = "the working directory is gone or unreadable; pass an absolute path";
      const failure = systemFailure(cause);
      this.#absolute = failure.code === "EILSEQ" ? failure : new Failure("ENOENT", reason, cause);
    }
    this.#absolute = unspellable(io, this.text) ?? this.#absolute;
  }

  /** The absolute path where there is one, without throwing. */
  get spelt(): string {
    return this.#absolute instanceof Failure ? this.text : this.#absolute;
  }

  /** Throws, inside the operation where it can be explained, if there is no working directory. */
  get absolute(): string {
    if (this.#absolute instanceof Failure) throw this.#absolute;
    return this.#absolute;
  }
}

/** Refuses all but a regular file, nothing, or a link that is to be replaced. */
export function fileOnly(path: GivenPath): (target: Target) => void {
  return ({ stat }) => {
    if (stat && stat.kind !== "file" && stat.kind !== "symbolic link") throw notAFile(stat);
    if (!path.directoryOnly) return;
    throw new Failure("EISDIR", "a path that ends like that names a directory; name a file");
  };
}
