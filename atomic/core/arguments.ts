// Checks on what callers pass. All of them run before the disk is touched.

import { Failure } from "../../runtime/failure.ts";
import type { Io } from "../../runtime/io.ts";

/** Names a wrong value in a message, without showing text that may be a secret. */
export function describe(value: unknown): string {
  if (typeof value === "string") return value.length > 20 ? "a string" : JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  return `an instance of ${value.constructor?.name ?? "Object"}`;
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, but it is ${describe(value)}`);
}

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

export function flag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined || typeof value === "boolean") return value ?? fallback;
  throw wrongType(name, "true or false", value);
}

export function oneOf<T extends string>(name: string, value: unknown, all: T[]): T | undefined {
  if (value === undefined || all.includes(value as T)) return value as T | undefined;
  throw wrongType(name, `one of ${all.map((each) => `"${each}"`).join(", ")}`, value);
}

/** A duration or a size: `Infinity` is allowed. */
export function amount(name: string, value: unknown, least = 0): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (value >= least) return value;
  throw new RangeError(`${name} must be at least ${least}, but it is ${value}`);
}

export function integer(name: string, value: unknown, most: number): number | undefined {
  const number = amount(name, value);
  if (number === undefined || (Number.isInteger(number) && number <= most)) return number;
  throw new RangeError(`${name} must be a whole number from 0 to ${most}, but it is ${number}`);
}

export function callback<T>(name: string, value: T): T {
  if (typeof value === "function") return value;
  throw wrongType(name, "a function", value);
}

export function abortSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined || value instanceof AbortSignal) return value;
  throw wrongType("signal", "an AbortSignal", value);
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
  const text = value instanceof URL ? fromUrl(io, name, value) : value;
  if (typeof text !== "string") throw wrongType(name, "a string or a file: URL", value);
  if (text === "") throw new TypeError(`${name} must not be empty`);
  if (text.includes("\0")) throw new TypeError(`${name} must not hold a NUL character`);
  return text;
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
      this.#absolute = new Failure("ENOENT", reason, cause);
    }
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
