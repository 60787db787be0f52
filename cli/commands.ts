// The commands. Each passes its flags to one call of the library, which checks them.

import { perform } from "../atomic/core/order/perform.ts";
import { previewJob } from "../recover/core/preview.ts";
import { currentFileSystem } from "../runtime/current.ts";
import * as intact from "../mod.ts";
import { outputOf } from "./child.ts";
import { DAMAGED, Exit, USAGE } from "./exit.ts";
import type { FlagName, Options } from "./flags.ts";
import { asText, standardInput } from "./input.ts";
import { withProgress } from "./output.ts";

/** What a command found for one path. */
export interface Report {
  json: object;
  lines: string[];
  code?: number;
}

export interface Command {
  /** The names of its paths. One that ends in `…` can be repeated, and each is then run alone. */
  paths: string[];
  /** It takes `-- COMMAND ARG…`. */
  runs?: boolean;
  summary: string;
  examples: string[];
  flags: FlagName[];
  run(paths: string[], options: Options, program?: string[]): Promise<Report | void>;
}

const TIMING: FlagName[] = ["lock-timeout", "lock-stale", "retry-timeout"];
const PLACING: FlagName[] = ["force", "create-parents", "durability"];
const WRITING: FlagName[] = [
  ...PLACING,
  "no-follow-symlinks",
  "mode",
  "owner",
  "mtime",
  "backup",
  "checksum",
  "validate",
  "strategy",
  "staging-dir",
];
const JUDGING: FlagName[] = ["text", "checksum", "validate", "scheme", "json"];

const writing = (call: typeof intact.writeAtomic): Command["run"] => ([path], options, program) => {
  const bytes = program ? outputOf(program, options.signal as AbortSignal) : standardInput();
  return call(path!, options.encoding ? asText(bytes) : bytes, options);
};

function sizeOf(path: string): number | undefined {
  try {
    const stat = currentFileSystem().calls.stat(path);
    return stat?.kind === "file" ? stat.size : undefined;
  } catch {
    // It is only for the bar. The call itself reports what is wrong with the path.
    return undefined;
  }
}

const transferring = (call: typeof intact.copyAtomic): Command["run"] => ([src, dest], options) =>
  withProgress(sizeOf(src!), (onProgress) => call(src!, dest!, { ...options, onProgress }));

async function recoverJournal(path: string, options: Options): Promise<Report> {
  if (options.dryRun) throw new Exit(USAGE, "--dry-run cannot foresee --transactions");
  const transactions = await intact.recoverTransactions(path, options);
  const lines = transactions.flatMap(({ action, paths, superseded }) => [
    `${path}: ${action} ${paths.join(", ")}`,
    ...superseded.map(({ path, keptAs }) =>
      `  ${path} is newer, and stays${keptAs ? `; see ${keptAs}` : ""}`
    ),
  ]);
  return { json: { path, transactions }, lines };
}

async function recover([path = ""]: string[], options: Options): Promise<Report> {
  if (options.transactions) return await recoverJournal(path, options);
  const dryRun = options.dryRun === true;
  const result =
    await (dryRun ? perform(previewJob(path, options)) : intact.recover(path, options));
  const { action, from, quarantined } = result;
  const what = action === "none" ? "nothing to do" : `${dryRun ? "would be " : ""}${action}`;
  const details = (from ? ` from ${from}` : "") + (quarantined ? `; set aside ${quarantined}` : "");
  return { json: { path, ...result, dryRun }, lines: [`${path}: ${what}${details}`] };
}

export const COMMANDS: Record<string, Command> = {
  "write": {
    paths: ["FILE"],
    runs: true,
    summary: "Replace FILE with standard input, or with COMMAND's output if it exits 0",
    examples: [
      "sort big.txt | intact write big.txt",
      "intact write --backup app.json -- jq .port=80 app.json",
    ],
    flags: ["no-overwrite", ...WRITING, "encoding", "lock", ...TIMING],
    run: writing(intact.writeAtomic),
  },
  "append": {
    paths: ["FILE"],
    runs: true,
    summary: "Add the same to the end of FILE, all or nothing",
    examples: ["intact append deploys.log -- date"],
    flags: [...WRITING, "encoding", "no-lock", ...TIMING],
    run: writing(intact.appendAtomic),
  },
  "copy": {
    paths: ["SRC", "DEST"],
    summary: "Copy a file, so that no part of it shows as DEST",
    examples: ["intact copy --verify app.db /mnt/backup/app.db"],
    flags: ["overwrite", "verify", ...WRITING, "lock", ...TIMING],
    run: transferring(intact.copyAtomic),
  },
  "move": {
    paths: ["SRC", "DEST"],
    summary: "Rename a file or directory, durably",
    examples: ["intact move --cross-device uploads /mnt/big/uploads"],
    flags: ["overwrite", "cross-device", ...PLACING, "no-follow-symlinks", ...TIMING],
    run: transferring(intact.moveAtomic as typeof intact.copyAtomic),
  },
  "link": {
    paths: ["TARGET", "LINK"],
    summary: "Create or repoint a symbolic link, with no moment without it",
    examples: ["intact link releases/42 current"],
    flags: ["no-overwrite", ...PLACING, "strategy", "type", "lock", ...TIMING],
    run: ([target, link], options) => intact.symlinkAtomic(target!, link!, options),
  },
  "inspect": {
    paths: ["FILE…"],
    summary: "Say whether a file is damaged, and what it could be restored from",
    examples: ["intact inspect --text --json app.log"],
    flags: [...JUDGING, "retry-timeout"],
    async run([path], options) {
      const found = await intact.inspect(path!, options);
      const lines = [
        `${path}: ${found.state}${found.unverified ? ", but it has no checksum file" : ""}`,
        ...found.candidates.map(({ path, role, state }) => `  ${role} ${path}: ${state}`),
      ];
      const good = found.state === "ok" && !found.unverified;
      return { json: { path, ...found }, lines, code: good ? 0 : DAMAGED };
    },
  },
  "recover": {
    paths: ["FILE…"],
    summary: "Finish an interrupted change, or restore a good copy; the damaged file is kept",
    examples: ["intact recover --dry-run settings.json", "intact recover --transactions journal"],
    flags: ["dry-run", ...JUDGING, "transactions", "strategy", ...TIMING],
    run: recover,
  },
  "sweep": {
    paths: ["DIR…"],
    summary: "Remove abandoned staging files and locks, and list them",
    examples: ["intact sweep --recursive --older-than 1d /srv/data"],
    flags: ["dry-run", "recursive", "older-than", "json"],
    async run([path], options) {
      const swept = await intact.sweep(path!, options);
      return { json: { path, swept, dryRun: options.dryRun === true }, lines: swept };
    },
  },
  "extended-path": {
    paths: ["PATH…"],
    summary: "Print the extended form of a Windows path",
    examples: ["intact extended-path --cwd 'C:\\work' ../notes.txt"],
    flags: ["cwd", "reverse", "json"],
    run([path = ""], options) {
      const fs = currentFileSystem();
      const cwd = options.cwd as string | undefined ?? (fs.windows ? fs.cwd() : undefined);
      const result = options.reverse
        ? intact.fromExtendedPath(path)
        : intact.toExtendedPath(path, { cwd });
      return Promise.resolve({ json: { path, result }, lines: [result] });
    },
  },
};
