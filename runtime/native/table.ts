// The system calls that no runtime offers. Each system has what it can of them.

import type { Commits } from "../file_system.ts";

/** An open file also has its descriptor, where the runtime gives that away. No link is followed. */
export interface Named {
  path: string;
  fd?: number | undefined;
  /** Whether it is an open file, and so may be about to get another name. */
  staged?: boolean;
}

/** Each throws an error whose `code` is the errno name. */
export interface Table {
  /** True only if `lstat` would say `ENOENT`. */
  lacks?: ((path: string) => boolean) | undefined;
  /** An ACL is among them, also on a system that keeps it apart. */
  attributes?: {
    list(file: Named): string[];
    /** Nothing if it has gone since it was listed. */
    get(file: Named, name: string): Uint8Array | undefined;
    set(file: Named, name: string, value: Uint8Array): void;
    remove(file: Named, name: string): void;
  } | undefined;
  exchange?: ((one: string, other: string) => void) | undefined;
  startWriteBack?: ((file: Named) => Commits | undefined) | undefined;
  /** Flushes the drive's cache after an `fsync` that does not. */
  flushDrive?: ((fd: number) => void) | undefined;
  /**
   * `mkdir` with the mode 700, on a system that has no modes. What is made in it is private too, and
   * stays so when it is renamed out. `ENOTSUP` leaves nothing.
   */
  makePrivateDirectory?: ((path: string) => void) | undefined;
}

export function systemError(code: string, call: string): Error {
  return Object.assign(new Error(`${code}: ${call} failed`), { code });
}
