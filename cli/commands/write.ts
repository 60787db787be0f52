// The commands that put standard input, or a program's output, in a file.

import * as intact from "../../mod.ts";
import { outputOf } from "../child.ts";
import { type Command, TIMING, WRITING } from "../command.ts";
import { asText, fittedTo } from "../convert.ts";
import { Exit, USAGE } from "../exit.ts";
import type { Options } from "../flags.ts";
import { standardInput } from "../input.ts";

function inputOf(options: Options, program?: string[]): AsyncGenerator<Uint8Array> {
  return program ? outputOf(program, options.signal as AbortSignal) : standardInput();
}

export const write: Command = {
  paths: ["FILE"],
  runs: "optionally",
  summary: "Replace FILE with standard input, or with COMMAND's output if it exits 0",
  examples: [
    "sort big.txt | intact write big.txt",
    "intact write --backup app.json -- jq .port=80 template.json",
  ],
  flags: ["no-overwrite", ...WRITING, "encoding", "lock", ...TIMING],
  run([path], options, program) {
    const bytes = inputOf(options, program);
    return intact.writeAtomic(path!, options.encoding ? asText(bytes) : bytes, options);
  },
};

export const append: Command = {
  paths: ["FILE"],
  runs: "optionally",
  summary: "Add standard input, or COMMAND's output, to the end of FILE, all or nothing",
  examples: ["intact append deploys.log -- date"],
  flags: [...WRITING, "encoding", "binary", "no-lock", ...TIMING],
  run([path = ""], options, program) {
    const { binary, encoding } = options;
    if (binary && encoding) throw new Exit(USAGE, "--binary contradicts --encoding");
    const bytes = inputOf(options, program);
    const data = binary ? bytes : encoding ? asText(bytes) : fittedTo(path, bytes);
    return intact.appendAtomic(path, data, options);
  },
};
