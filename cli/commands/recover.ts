// The commands that find damage, mend it, and clear away what a crash has left.

import { perform } from "../../atomic/core/order/perform.ts";
import * as intact from "../../mod.ts";
import { previewJob } from "../../recover/core/preview.ts";
import { AS_JSON } from "../../recover/core/rules.ts";
import { type Command, type Report, TIMING } from "../command.ts";
import { DAMAGED, Exit, USAGE } from "../exit.ts";
import type { FlagName, Options } from "../flags.ts";

const JUDGING: FlagName[] = ["text", "check-json", "checksum", "validate", "scheme", "json"];

const judging = (options: Options): Options => ({ ...options, [AS_JSON]: options.checkJson });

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

async function recoverFile(path: string, options: Options): Promise<Report> {
  const dryRun = options.dryRun === true;
  const result =
    await (dryRun ? perform(previewJob(path, options)) : intact.recover(path, options));
  const { action, from, quarantined } = result;
  const what = action === "none" ? "nothing to do" : `${dryRun ? "would be " : ""}${action}`;
  const details = (from ? ` from ${from}` : "") + (quarantined ? `; set aside ${quarantined}` : "");
  return { json: { path, ...result, dryRun }, lines: [`${path}: ${what}${details}`] };
}

export const inspect: Command = {
  paths: ["FILE…"],
  summary: "Say whether a file is damaged, and what it could be restored from",
  examples: ["intact inspect --text --json app.log", "intact inspect --check-json settings.json"],
  flags: [...JUDGING, "retry-timeout"],
  async run([path], options) {
    const found = await intact.inspect(path!, judging(options));
    const lines = [
      `${path}: ${found.state}${found.unverified ? ", but it has no checksum file" : ""}`,
      ...found.candidates.map(({ path, role, state }) => `  ${role} ${path}: ${state}`),
    ];
    const good = found.state === "ok" && !found.unverified;
    return { json: { path, ...found }, lines, code: good ? 0 : DAMAGED };
  },
};

export const recover: Command = {
  paths: ["FILE…"],
  summary: "Finish an interrupted change, or restore a good copy; the damaged file is kept",
  examples: ["intact recover --dry-run settings.json", "intact recover --transactions journal"],
  flags: ["dry-run", ...JUDGING, "transactions", "strategy", "attributes", ...TIMING],
  run: ([path], options) =>
    options.transactions ? recoverJournal(path!, options) : recoverFile(path!, judging(options)),
};

export const sweep: Command = {
  paths: ["DIR…"],
  summary: "Remove abandoned staging files and locks, and list them",
  examples: ["intact sweep --recursive --older-than 1d /srv/data"],
  flags: ["dry-run", "recursive", "older-than", "json"],
  async run([path], options) {
    const swept = await intact.sweep(path!, options);
    return { json: { path, swept, dryRun: options.dryRun === true }, lines: swept };
  },
};
