// How the command ends. These codes are documented, and stay.

import { constants } from "node:os";

export const FAILED = 1;
export const USAGE = 2;
export const DAMAGED = 3;
export const COMMITTED = 4;

/** Ends the command with this code and message. */
export class Exit extends Error {
  readonly code: number;

  constructor(code: number, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** As a shell reports a process that this signal ended. */
export function codeOfSignal(signal: string): number {
  return 128 + ((constants.signals as Record<string, number>)[signal] ?? 0);
}
