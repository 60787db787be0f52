// The commands that give a name to what exists already.

import * as intact from "../../mod.ts";
import { currentFileSystem } from "../../runtime/current.ts";
import { type Command, LINK_HELP, PLACING, TIMING, WRITING } from "../command.ts";
import { withProgress } from "../output.ts";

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

export const copy: Command = {
  paths: ["SRC", "DEST"],
  summary: "Copy a file, so that no part of it shows as DEST",
  examples: ["intact copy --verify app.db /mnt/backup/app.db"],
  flags: ["overwrite", "verify", ...WRITING, "lock", ...TIMING],
  run: transferring(intact.copyAtomic),
};

export const move: Command = {
  paths: ["SRC", "DEST"],
  summary: "Rename a file or directory, durably",
  examples: ["intact move --cross-device uploads /mnt/big/uploads"],
  flags: ["overwrite", "cross-device", ...PLACING, "no-follow-symlinks", "attributes", ...TIMING],
  run: transferring(intact.moveAtomic as typeof intact.copyAtomic),
};

export const link: Command = {
  paths: ["TARGET", "LINK"],
  summary: "Create or repoint a symbolic link, with no moment without it",
  examples: ["intact link releases/42 current"],
  flags: ["no-overwrite", ...PLACING, "strategy", "type", "lock", ...TIMING],
  flagHelp: LINK_HELP,
  run: ([target, link], options) => intact.symlinkAtomic(target!, link!, options),
};
