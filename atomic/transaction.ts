import { callback } from "../runtime/checks.ts";
import type { Job } from "./core/order/job.ts";
import { perform, performSync } from "./core/order/perform.ts";
import { journalRequest, withJournalDirectory } from "./core/transaction/directory.ts";
import { transact, type TransactionHandle } from "./core/transaction/run.ts";
import type {
  Data,
  DataSync,
  DecodeOptions,
  JsonOptions,
  LockingOptions,
  UpdateOptions,
  WriteOptions,
} from "./options.ts";
import type { RemoveOptions } from "./remove.ts";

/** Options of {@linkcode transaction}. Those of a write hold for each that does not say otherwise. */
export interface TransactionOptions
  extends
    LockingOptions,
    Pick<WriteOptions, "backup" | "checksum" | "overwrite" | "validate" | "attributes"> {}

/** Options of a write in a transaction. `mode`, `owner`, `backup` and `checksum` last for the file. */
export type TransactionWriteOptions = Omit<
  WriteOptions,
  "durability" | "lock" | "signal" | "retryTimeout" | "stagingDir" | "strategy"
>;

/** Options of an append in a transaction. */
export type TransactionAppendOptions = Omit<TransactionWriteOptions, "encoding"> & DecodeOptions;

/** Options of an update in a transaction. */
export type TransactionUpdateOptions<T> =
  & Omit<TransactionWriteOptions, "encoding">
  & TransactionReadOptions<T>;

/** Options of a removal in a transaction. */
export type TransactionRemoveOptions = Pick<RemoveOptions, "force" | "followSymlinks">;

/** Options of a read in a transaction. */
export type TransactionReadOptions<T> = Pick<
  UpdateOptions<T>,
  "encoding" | "checksum" | "maxBytes" | "default"
>;

/** The changes of one {@linkcode transaction}. If one fails, the whole transaction does. */
export interface Transaction {
  /** Replaces a file, or creates it. */
  write(path: string | URL, data: Data, options?: TransactionWriteOptions): Promise<void>;
  /** Adds to the end of a file, or creates it. */
  append(path: string | URL, data: Data, options?: TransactionAppendOptions): Promise<void>;
  /** Changes a text file as `updateText` does, and returns the new text. */
  updateText(
    path: string | URL,
    fn: (text: string) => string | PromiseLike<string>,
    options: TransactionUpdateOptions<string> & { default: string },
  ): Promise<string>;
  /** Without a `default`, `fn` gets `undefined` for a missing file. */
  updateText(
    path: string | URL,
    fn: (text: string | undefined) => string | PromiseLike<string>,
    options?: TransactionUpdateOptions<string>,
  ): Promise<string>;
  /** Changes a JSON file as `updateJson` does, and returns the new value. */
  updateJson<T>(
    path: string | URL,
    fn: (value: T) => T | PromiseLike<T>,
    options: TransactionUpdateOptions<T> & JsonOptions & { default: T },
  ): Promise<T>;
  /** Without a `default`, `fn` gets `undefined` for a missing file. */
  updateJson<T>(
    path: string | URL,
    fn: (value: T | undefined) => T | PromiseLike<T>,
    options?: TransactionUpdateOptions<T> & JsonOptions,
  ): Promise<T>;
  /** Removes a file with its backups and checksums. One that is missing is no error. */
  remove(path: string | URL, options?: TransactionRemoveOptions): Promise<void>;
  /** Reads a file as this transaction has left it. A missing one is `ENOENT`, or the `default`. */
  readText<T = never>(path: string | URL, options?: TransactionReadOptions<T>): Promise<string | T>;
}

/** The Sync twin of {@linkcode Transaction}. */
export interface TransactionSync {
  /** Replaces a file, or creates it. */
  write(path: string | URL, data: DataSync, options?: TransactionWriteOptions): void;
  /** Adds to the end of a file, or creates it. */
  append(path: string | URL, data: DataSync, options?: TransactionAppendOptions): void;
  /** Changes a text file as `updateText` does, and returns the new text. */
  updateText(
    path: string | URL,
    fn: (text: string) => string,
    options: TransactionUpdateOptions<string> & { default: string },
  ): string;
  /** Without a `default`, `fn` gets `undefined` for a missing file. */
  updateText(
    path: string | URL,
    fn: (text: string | undefined) => string,
    options?: TransactionUpdateOptions<string>,
  ): string;
  /** Changes a JSON file as `updateJson` does, and returns the new value. */
  updateJson<T>(
    path: string | URL,
    fn: (value: T) => T,
    options: TransactionUpdateOptions<T> & JsonOptions & { default: T },
  ): T;
  /** Without a `default`, `fn` gets `undefined` for a missing file. */
  updateJson<T>(
    path: string | URL,
    fn: (value: T | undefined) => T,
    options?: TransactionUpdateOptions<T> & JsonOptions,
  ): T;
  /** Removes a file with its backups and checksums. One that is missing is no error. */
  remove(path: string | URL, options?: TransactionRemoveOptions): void;
  /** Reads a file as this transaction has left it. A missing one is `ENOENT`, or the `default`. */
  readText<T = never>(path: string | URL, options?: TransactionReadOptions<T>): string | T;
}

function job(sync: boolean, dir: unknown, fn: unknown, options?: TransactionOptions): Job<unknown> {
  const request = journalRequest(sync, dir, options);
  const body = callback("fn", fn) as (tx: TransactionHandle) => unknown;
  return {
    request,
    verb: "run a transaction in",
    awaits: "callback",
    steps: (request) =>
      withJournalDirectory(request, true, (home) => transact(request, home, body)),
  };
}

/**
 * Changes many files, across directories and volumes, all or none: after a crash and a recovery
 * all are old or all are new. It first recovers what an earlier transaction left.
 *
 * Each file is locked from when it is first named. A reader that takes no lock can see a mix of old
 * and new files during the commit; `publishDir` is the tool for those. If a transaction with
 * another journal directory locks the same files in another order, `fn` may run more than once.
 *
 * @example Move an amount between two files
 * ```ts
 * import { readText, transaction } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const dir = await Deno.makeTempDir();
 * await transaction(`${dir}/journal`, async (tx) => {
 *   const cash = Number(await tx.readText(`${dir}/cash`, { default: "100" }));
 *   await tx.write(`${dir}/cash`, `${cash - 30}`);
 *   await tx.append(`${dir}/spent`, "30\n");
 * });
 * assert.equal(await readText(`${dir}/cash`), "70");
 * ```
 *
 * @param journalDir A directory for the journal, made if missing. It must outlast a reboot.
 * @param fn Makes the changes. If it throws, nothing changes.
 * @param options How long to wait for locks.
 * @returns What `fn` returned.
 */
export async function transaction<T>(
  journalDir: string | URL,
  fn: (tx: Transaction) => T | PromiseLike<T>,
  options?: TransactionOptions,
): Promise<T> {
  return await perform(job(false, journalDir, fn, options)) as T;
}

/**
 * The Sync twin of {@linkcode transaction}.
 *
 * @example Replace a key and its certificate together
 * ```ts
 * import { transactionSync } from "@intact/fs";
 *
 * const dir = Deno.makeTempDirSync();
 * transactionSync(`${dir}/journal`, (tx) => {
 *   tx.write(`${dir}/key.pem`, "key", { mode: 0o600 });
 *   tx.write(`${dir}/cert.pem`, "certificate");
 * });
 * ```
 *
 * @param journalDir A directory for the journal, made if missing. It must outlast a reboot.
 * @param fn Makes the changes. If it throws, nothing changes.
 * @param options How long to wait for locks.
 * @returns What `fn` returned.
 */
export function transactionSync<T>(
  journalDir: string | URL,
  fn: (tx: TransactionSync) => T,
  options?: TransactionOptions,
): T {
  return performSync(job(true, journalDir, fn, options)) as T;
}
