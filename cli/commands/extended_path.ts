import * as intact from "../../mod.ts";
import { currentFileSystem } from "../../runtime/current.ts";
import type { Command } from "../command.ts";

export const extendedPath: Command = {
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
};
