import type { Job } from "../atomic/core/order/job.ts";
import { perform, performSync } from "../atomic/core/order/perform.ts";
import { journalRequest, withJournalDirectory } from "../atomic/core/transaction/directory.ts";
import { replayAll } from "../atomic/core/transaction/replay.ts";
import type { LockingOptions } from "../atomic/options.ts";

/** What {@linkcode recoverTransactions} did with one transaction. */
export interface TransactionRecovery {
  /** `finished` if it had committed, and otherwise `undone`. */
  action: "finished" | "undone";
  /** Its files. */
  paths: string[];
  /**
   * Those that another program has changed since the crash, and that stay as they are. `keptAs`
   * is where the transaction's own content went.
   */
  superseded: { path: string; keptAs?: string }[];
}

function job(
  sync: boolean,
  dir: unknown,
  options?: LockingOptions,
): Job<TransactionRecovery[]> {
  const request = journalRequest(sync, dir, options);
  return {
    request,
    verb: "recover the transactions in",
    *steps(request) {
      return (yield* withJournalDirectory(request, false, replayAll)) ?? [];
    },
  };
}

/**
 * Finishes or undoes the transactions that a crash left. Call it at start, before reading their
 * files. It can be repeated, and never overwrites a newer write. If a volume is missing (`ENODEV`)
 * or a journal is damaged (`ECORRUPT`), the journal stays.
 *
 * @example Recover at start
 * ```ts
 * import { recoverTransactions } from "@intact/fs";
 *
 * for (const { action, paths } of await recoverTransactions(await Deno.makeTempDir())) {
 *   console.log(`${action}: ${paths.join(", ")}`);
 * }
 * ```
 *
 * @param journalDir The directory that `transaction` was given. It need not exist.
 * @param options How long to wait for locks.
 * @returns One entry for each transaction that was found.
 */
export async function recoverTransactions(
  journalDir: string | URL,
  options?: LockingOptions,
): Promise<TransactionRecovery[]> {
  return await perform(job(false, journalDir, options));
}

/**
 * The Sync twin of {@linkcode recoverTransactions}.
 *
 * @example Find nothing to do
 * ```ts
 * import { recoverTransactionsSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * assert.deepEqual(recoverTransactionsSync(Deno.makeTempDirSync()), []);
 * ```
 *
 * @param journalDir The directory that `transaction` was given. It need not exist.
 * @param options How long to wait for locks.
 * @returns One entry for each transaction that was found.
 */
export function recoverTransactionsSync(
  journalDir: string | URL,
  options?: LockingOptions,
): TransactionRecovery[] {
  return performSync(job(true, journalDir, options));
}
