/**
 * What a failed file operation throws, alike on every runtime.
 *
 * @example Tell one failure from another
 * ```ts
 * import { FileError, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * try {
 *   await writeAtomic("no/such/directory/file.txt", "hello");
 * } catch (error) {
 *   assert(error instanceof FileError);
 *   assert.equal(error.code, "ENOENT");
 *   assert.equal(error.committed, false);
 * }
 * ```
 */
export class FileError extends Error {
  /** The errno name, or `ECORRUPT`, `EINVALID`, `ELOCKED` or `ELOCKLOST`. */
  readonly code: string;
  /** The path as the caller gave it, never a temporary one. */
  readonly path: string;
  /** True when the change took effect although the call failed. It may not be on disk yet. */
  readonly committed: boolean;

  /** Makes an error. `cause` is the runtime's own error, where there is one. */
  constructor(
    message: string,
    details: { code: string; path: string; cause?: unknown; committed?: boolean },
  ) {
    super(message, { cause: details.cause });
    this.name = "FileError";
    this.code = details.code;
    this.path = details.path;
    this.committed = details.committed ?? false;
  }
}
