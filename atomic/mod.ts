/**
 * Calls that change files so that a crash, a power cut or a full disk never leaves half of one.
 *
 * ```ts
 * import { writeAtomic } from "@intact/fs/atomic";
 *
 * await writeAtomic(`${await Deno.makeTempDir()}/greeting.txt`, "hello\n");
 * ```
 *
 * @module
 */

export { FileError } from "../runtime/error.ts";
export * from "./append.ts";
export * from "./copy.ts";
export * from "./list_releases.ts";
export * from "./lock.ts";
export * from "./move.ts";
export * from "./open.ts";
export type * from "./options.ts";
export * from "./publish_dir.ts";
export * from "./remove.ts";
export * from "./replace_dir.ts";
export * from "./rollback.ts";
export * from "./symlink.ts";
export * from "./temp.ts";
export * from "./transaction.ts";
export * from "./update_json.ts";
export * from "./update_text.ts";
export * from "./write.ts";
export * from "./write_json.ts";
