import { FileError } from "./error.ts";

const REASONS: Record<string, string> = {
  EACCES: "permission is denied; check the permissions of the file and its directory",
  EBUSY: "it is in use; close the program that holds it",
  EDQUOT: "the disk quota is used up; free some space and try again",
  EEXIST: "it already exists",
  EFBIG: "it would exceed the largest file size allowed here",
  EILSEQ: "a name on the way to it is not UTF-8, and so cannot be spelt; rename that",
  EIO: "the device reported an input/output error; check the disk",
  EISDIR: "it is a directory; name a file",
  ELOOP: "its symbolic links form a loop; repoint one of them",
  EMFILE: "the process has too many open files; close some, or raise the limit",
  ENAMETOOLONG: "a name is too long for the file system; choose a shorter one",
  ENFILE: "the system has too many open files; try again later",
  ENOENT: "there is no such file or directory",
  ENOSPC: "the disk is full; free some space and try again",
  ENOSYS: "the file system does not support it",
  ENOTDIR: "a part of the path is not a directory",
  ENOTEMPTY: "a directory that is not empty is in the way",
  ENOTSUP: "the file system does not support it",
  EPERM: "the operation is not permitted; check who owns the file and its directory",
  ESPIPE: "the file system writes a file only from its start; with rclone, mount it with " +
    "--vfs-cache-mode writes --vfs-write-back 0",
  ESTALE: "another client of the file system has replaced or removed it; try again",
  EROFS: "the file system is read-only; remount it for writing",
  ETXTBSY: "it is a program that is running; stop it first",
  EXDEV: "the paths are on different file systems",
};

/**
 * A failure on its way out of an algorithm. It becomes a {@linkcode FileError} at the public call,
 * which knows the caller's path. Whatever else is thrown came from the caller's own code, and
 * passes through unchanged.
 */
export class Failure {
  readonly code: string;
  /** Why it failed and what to do, as the end of a sentence. */
  readonly reason: string;
  readonly cause: unknown;
  /** The paths that the failing system call was given. */
  at: string[] = [];
  /** In a call with several paths, the one at fault, as the caller gave it. */
  about: string | undefined;
  committed = false;

  constructor(code: string, reason?: string, cause?: unknown) {
    this.code = code;
    this.reason = reason ?? REASONS[code] ?? `the system reported ${code}`;
    this.cause = cause;
  }

  /** The same failure in other words. */
  because(reason: string, code: string = this.code): Failure {
    const failure = new Failure(code, reason, this.cause);
    failure.at = this.at;
    failure.about = this.about;
    failure.committed = this.committed;
    return failure;
  }

  /** The same failure, met after the change took effect. */
  afterCommit(what: string): Failure {
    if (this.committed) return this;
    const failure = this.because(`${what}: ${this.reason}`);
    failure.committed = true;
    return failure;
  }
}

/** Errors for which Deno has no code. Nor has Node 22 for two, given by Linux's and macOS's numbers. */
const UNNAMED: [string, RegExp][] = [
  ["EDQUOT", /Unknown system error -(122|69)\b|quota exceeded \(os error/i],
  ["EILSEQ", /File name or path .* is not valid UTF-8/s],
  ["ENOSYS", /Function not implemented \(os error/],
  ["ENOTSUP", /Operation not supported( on socket)? \(os error/],
  ["EMLINK", /Too many links \(os error/],
  ["EFBIG", /File too large \(os error/],
  ["ENFILE", /Too many open files in system \(os error/],
  ["ETXTBSY", /Text file busy \(os error/],
  ["ENODEV", /No such device \(os error/],
  ["ENXIO", /No such device or address \(os error/],
  ["ESPIPE", /Illegal seek \(os error/],
  ["ESTALE", /Unknown system error -(116|70)\b|Stale (NFS )?file handle \(os error/],
];

/** Wraps what a system call threw. */
export function systemFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const code = (error as { code?: unknown } | null)?.code;
  if (typeof code === "string" && /^E[A-Z0-9]+$/.test(code)) {
    return new Failure(code === "EOPNOTSUPP" ? "ENOTSUP" : code, undefined, error);
  }
  // Node names the permission that is lacking, unless none would do.
  if (code === "ERR_ACCESS_DENIED" && !(error as { permission?: string }).permission) {
    return new Failure("EACCES", "Node's --permission forbids a system call that it needs", error);
  }
  if (code === "ERR_ACCESS_DENIED" || (error as Error | null)?.name === "NotCapable") {
    return new Failure("EACCES", "the runtime's permissions do not cover its directory", error);
  }
  const unnamed = UNNAMED.find(([, words]) => words.test(String(error)));
  if (unnamed) return new Failure(unnamed[0], undefined, error);
  return new Failure("EIO", `the system reported ${String(error)}`, error);
}

/** Whether `error` is a failure with one of these codes, or with any if none is given. */
export function failed(error: unknown, ...codes: string[]): error is Failure {
  return error instanceof Failure && (codes.length === 0 || codes.includes(error.code));
}

/** Quotes a path for a message. Control characters are escaped; backslashes stay readable. */
export function quote(path: string): string {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `"${path.replace(/\p{Cc}/gu, escape)}"`;
}

/** Says which of a call's paths `error` is about, unless it does already. */
export function concerning(error: unknown, path: string, name: string = quote(path)): unknown {
  if (!failed(error) || error.about !== undefined) return error;
  return Object.assign(error.because(`as for ${name}, ${error.reason}`), { about: path });
}

/** What a public call throws for `error`. `action` completes "Cannot …". */
export function explain(error: unknown, action: string, given: string): unknown {
  if (!(error instanceof Failure)) return error;
  const { code, cause, committed, reason, about: path = given } = error;
  return new FileError(`Cannot ${action}: ${reason}`, { code, path, cause, committed });
}
