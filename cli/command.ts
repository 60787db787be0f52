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
  /** Help for the flags that mean something narrower here. */
  flagHelp?: Partial<Record<FlagName, string>>;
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

export const LINK_HELP: Command["flagHelp"] = {
  force: "Also replace a real file",
  strategy: "rename (the default), or swap where Windows will not rename over a link",
};
