/**
 * Calls that read files back strictly, find what a crash has damaged, and mend it.
 *
 * ```ts
 * import { readJson } from "@intact/fs/recover";
 *
 * const path = `${await Deno.makeTempDir()}/settings.json`;
 * const settings = await readJson(path, { default: { theme: "light" }, recover: true });
 * ```
 *
 * @module
 */

export type { DecodeOptions, LockingOptions } from "../atomic/options.ts";
export { FileError } from "../runtime/error.ts";
export * from "./decode_text.ts";
export * from "./inspect.ts";
export * from "./is_temp_path.ts";
export type * from "./options.ts";
export * from "./read_bytes.ts";
export * from "./read_json.ts";
export * from "./read_text.ts";
export * from "./recover.ts";
export * from "./recover_transactions.ts";
export * from "./sweep.ts";
export * from "./wait_until_settled.ts";
