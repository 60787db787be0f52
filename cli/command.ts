// What a command is, and the flags that several share.

import type { FlagName, Options } from "./flags.ts";

/** What a command found for one path. */
export interface Report {
  json: object;
  lines: string[];
  code?: number;
}

export interface Command {
  /** The names of its paths. One that ends in `…` can be repeated, and each is then run alone. */
  paths: string[];
  /** Whether it takes `-- COMMAND ARG…`. */
  runs?: "optionally" | "always";
  summary: string;
  examples: string[];
  flags: FlagName[];
  run(paths: string[], options: Options, program?: string[]): Promise<Report | void>;
}

export const TIMING: FlagName[] = ["lock-timeout", "lock-stale", "retry-timeout"];
export const PLACING: FlagName[] = ["force", "create-parents", "durability"];
export const WRITING: FlagName[] = [
  ...PLACING,
  "no-follow-symlinks",
  "mode",
  "owner",
  "attributes",
  "mtime",
  "backup",
  "checksum",
  "validate",
  "strategy",
  "staging-dir",
];
