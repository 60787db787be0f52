// One try at carrying out a call. The steps say here how far they have got, so that a later call
// which cannot wait for them knows what it may do, and they learn here what it has done.

/**
 * - `preparing`: only scratch has changed, so the attempt can be given up and made again.
 * - `committing`: a change is under way that nobody else can finish.
 * - `visible`: the new content shows, and its backups and checksums are being brought up to date.
 * - `finished`: nothing more will change. Syncing and cleaning up are left.
 */
export type Phase = "preparing" | "committing" | "visible" | "finished";

/** A rename of a scratch name. However often it is made, it succeeds once. */
export interface Rename {
  from: string;
  to: string;
  next: Phase;
  madeByAnother: boolean;
}

/** Thrown into an attempt whose work has been done, or made needless, by another. */
export const NEEDLESS: unique symbol = Symbol("needless");

let moments = 0;

/** A number higher than each before it, to tell which of two events came first. */
export function moment(): number {
  return ++moments;
}

export class Attempt {
  /** Whether its steps run in place: those of a Sync call, and those that a Sync call hurries. */
  blocking: boolean;
  began: number = moment();
  /** How long the call has already waited in vain, which counts against its lock's timeout. */
  waited = 0;
  phase: Phase = "preparing";
  /** On Windows, which renames over no open file, how many it has open that may be such a file. */
  openFiles = 0;
  renaming: Rename | undefined;
  /** The caller's stream may be at work. */
  streaming = false;
  /** How many of the caller's callbacks and validators are running. A transaction can have several. */
  callbacks = 0;
  /** The file that its path led to, which a link may have made another than when it was called. */
  file: string | undefined;
  /** It builds on the file, and has yet to copy that. */
  needsOld = false;
  /** It has used up something of the caller's, such as a stream, and cannot be made again. */
  unrepeatable = false;
  /** What it has renamed and must sync again, since syncing the directory would not be enough. */
  readonly unsynced: string[] = [];
  /** That has happened, so it is on FAT, which has no journal. */
  onFat = false;
  /** Another attempt has taken its place. */
  abandoned = false;
  /** It will change nothing more, so a Sync call may use the locks that it still holds. */
  retired = false;
  /** Settles when a later call, which has gone ahead of it and may change the file, has ended. */
  overtaker: Promise<unknown> | undefined;
  /** That write has replaced the file, so this one must not. It shares that write's failure. */
  superseded: { error?: unknown } | undefined;

  constructor(blocking: boolean) {
    this.blocking = blocking;
  }

  get inCallerCode(): boolean {
    return this.streaming || this.callbacks > 0;
  }

  /** The point of no return. Returns false if an earlier commit of this attempt has passed it. */
  beginCommit(): boolean {
    if (this.abandoned || this.superseded) throw this.superseded?.error ?? NEEDLESS;
    const first = this.phase === "preparing";
    this.phase = "committing";
    return first;
  }
}
