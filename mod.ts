/**
 * Crash-safe files for Deno, Bun and Node. A reader sees the whole old file or the whole new one,
 * also after a crash or a power cut, and a call that resolved is on disk.
 *
 * ```ts
 * import { appendAtomic, writeAtomic } from "@intact/fs";
 *
 * const path = `${await Deno.makeTempDir()}/events.log`;
 * await writeAtomic(path, "started\n");
 * await appendAtomic(path, "stopped\n");
 * ```
 *
 * @module
 */

export * from "./atomic/mod.ts";
export * from "./path/mod.ts";
export * from "./recover/mod.ts";
