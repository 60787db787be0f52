// Runs one command line, and turns whatever happens into an exit code.

import process from "node:process";
import { FileError } from "../runtime/error.ts";
import { quote } from "../runtime/failure.ts";
import { validator } from "./child.ts";
import type { Command } from "./command.ts";
import { COMMANDS } from "./commands.ts";
import { COMMITTED, DAMAGED, Exit, FAILED, USAGE } from "./exit.ts";
import { type Options, parseFlags } from "./flags.ts";
import { helpOf, overview, usageOf } from "./help.ts";
import { complain, say } from "./output.ts";
import { interruption } from "./signals.ts";
import { VERSION } from "./version.ts";

function codeOf(error: unknown): number {
  if (error instanceof FileError) {
    return error.committed ? COMMITTED : error.code === "ECORRUPT" ? DAMAGED : FAILED;
  }
  const exit = error instanceof Error && error.cause instanceof Exit ? error.cause : error;
  if (exit instanceof Exit) return exit.code;
  return error instanceof TypeError || error instanceof RangeError ? USAGE : FAILED;
}

const messageOf = (error: unknown): string =>
  error instanceof Error ? error.message : String(error);

async function failure(error: unknown, command?: Command): Promise<number> {
  await complain(messageOf(error), command?.flags);
  return codeOf(error);
}

/** What `--json` says of a failure. */
function described(error: unknown): object {
  const status = codeOf(error);
  const source = error instanceof Exit ? error.cause : error;
  const code = source instanceof FileError ? source.code : undefined;
  const message = messageOf(error);
  const committed = error instanceof FileError
    ? error.committed
    : code !== undefined && status === COMMITTED;
  return { code, message, committed, ...code === undefined && { status } };
}

async function runOnce(
  command: Command,
  paths: string[],
  options: Options,
  program?: string[],
): Promise<number> {
  try {
    const report = await command.run(paths, options, program);
    if (report) await say(...options.json ? [JSON.stringify(report.json)] : report.lines);
    return report?.code ?? 0;
  } catch (error) {
    // A program that ends with the code of wrong usage has failed like any other.
    const misused = codeOf(error) === USAGE && !(program && error instanceof Exit);
    if (options.json && !misused) {
      await say(JSON.stringify({ path: paths.at(-1), error: described(error) }));
    }
    return await failure(error, command);
  }
}

/** The runtime has put U+FFFD for bytes that are not UTF-8, and so the name of another file. */
function checkUtf8(args: string[]): void {
  const doubtful = args.find((arg) => arg.includes("\ufffd"));
  if (doubtful === undefined || process.platform !== "linux") return;
  try {
    const given = process.getBuiltinModule("node:fs").readFileSync("/proc/self/cmdline");
    new TextDecoder("utf-8", { fatal: true }).decode(given);
  } catch {
    throw new Exit(FAILED, `${quote(doubtful)} is not UTF-8 (EILSEQ); rename the file`);
  }
}

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === "--version" || name === "-V") return await say(VERSION).then(() => 0);
  if (name === "help" && args[0]) return await dispatch([args[0], "--help"]);
  if (name === "--help" || name === "-h" || name === "help") {
    return await say(...overview()).then(() => 0);
  }
  if (name === undefined || !Object.hasOwn(COMMANDS, name)) {
    const what = name === undefined ? "Name a command" : `There is no command ${quote(name)}`;
    throw new Exit(USAGE, `${what}; see intact --help`);
  }
  checkUtf8(args);
  const command = COMMANDS[name]!;
  const { paths, options, rest } = parseFlags(name, args, [...command.flags, "help"]);
  if (options.help) return await say(...helpOf(name, command)).then(() => 0);
  if (!command.runs) paths.push(...rest ?? []);
  const program = command.runs ? rest : undefined;
  const repeats = command.paths[0]!.endsWith("…");
  const lacksProgram = program ? !program[0] : command.runs === "always";
  if (
    lacksProgram || (repeats ? paths.length === 0 : paths.length !== command.paths.length)
  ) {
    throw new Exit(USAGE, `Usage: ${usageOf(name, command)}`);
  }
  const signal = options.signal = interruption();
  if (options.validate) options.validate = validator(options.validate as string, signal);
  let worst = 0;
  for (const each of repeats ? paths.map((path) => [path]) : [paths]) {
    worst = Math.max(worst, await runOnce(command, each, options, program));
    if (signal.aborted) break;
  }
  return worst;
}

export function main(args: string[]): Promise<number> {
  return dispatch(args).catch(failure);
}
