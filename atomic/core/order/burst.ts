// Calls that are made back to back can queue as one, and have their path resolved once.

import type { FileSystem } from "../../../runtime/file_system.ts";
import { perThread } from "../../../runtime/per_thread.ts";
import type { WriteJob } from "../change/write.ts";
import type { Merge } from "./merges.ts";

/** A call that may be carried out together with others, and the two ends of its promise. */
export interface Call {
  job: WriteJob;
  resolve(): void;
  reject(error: unknown): void;
}

/** Like calls that have not queued yet. */
export interface Burst {
  calls: Call[];
  merge: Merge;
  enqueue(burst: Burst): void;
}

const stateOf = perThread((): { open: Burst | undefined } => ({ open: undefined }));

/** The burst that a call can still join. */
export function openBurst(fs: FileSystem): Burst | undefined {
  return stateOf(fs).open;
}

/** Every call does this before it queues, so that it does not go past the burst. */
export function endBurst(fs: FileSystem): void {
  const state = stateOf(fs);
  const burst = state.open;
  state.open = undefined;
  burst?.enqueue(burst);
}

/** The burst ends when the caller's code pauses, or sooner if another call comes. */
export function startBurst(fs: FileSystem, burst: Burst): void {
  endBurst(fs);
  stateOf(fs).open = burst;
  Promise.resolve(fs).then(endBurst);
}
