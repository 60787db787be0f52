// The commands by name, in the order of the help.

import type { Command } from "./command.ts";
import { publish, releases, replaceDir, rollback } from "./commands/deploy.ts";
import { extendedPath } from "./commands/extended_path.ts";
import { lock } from "./commands/lock.ts";
import { copy, link, move } from "./commands/place.ts";
import { inspect, recover, sweep } from "./commands/recover.ts";
import { update } from "./commands/update.ts";
import { append, write } from "./commands/write.ts";

export const COMMANDS: Record<string, Command> = {
  write,
  append,
  update,
  lock,
  copy,
  move,
  link,
  publish,
  releases,
  rollback,
  "replace-dir": replaceDir,
  inspect,
  recover,
  sweep,
  "extended-path": extendedPath,
};
