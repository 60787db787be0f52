// The flags, and how each becomes an option of the library.

import { parseArgs } from "node:util";
import { Exit, USAGE } from "./exit.ts";

export type Options = Record<string, unknown>;

export interface Flag {
  /** The value's name in the help. A flag without one is a switch. */
  value?: string;
  short?: string;
  help: string;
  /** The value may be empty. */
  empty?: boolean;
  /** Reads the value. `undefined` means that it is not one. */
  read?(text: string): unknown;
}

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function duration(text: string): number | undefined {
  const [, amount, unit = "ms"] = /^(\d+(?:\.\d+)?)(ms|s|m|h|d)?$/.exec(text) ?? [];
  return amount === undefined ? undefined : Number(amount) * UNITS[unit]!;
}

function owner(text: string): { uid: number; gid: number } | undefined {
  const found = /^(\d+):(\d+)$/.exec(text);
  return found ? { uid: Number(found[1]), gid: Number(found[2]) } : undefined;
}

/** Only ISO 8601: 01/02/2026 could be either of two days. */
function date(text: string): number | undefined {
  const time = /^\d{4}-\d\d-\d\d(T|$)/.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(time) ? undefined : time;
}

const digits = (base: number) => (text: string): number | undefined =>
  (base === 8 ? /^[0-7]+$/ : /^\d+$/).test(text) ? parseInt(text, base) : undefined;

/** `--no-x` sets the option `x` to false. */
export const FLAGS = {
  "durability": { value: "LEVEL", help: "full (the default), atomic or none" },
  "overwrite": { help: "Replace what is at the destination" },
  "no-overwrite": { short: "n", help: "Fail if it exists" },
  "force": { short: "f", help: "Also replace a read-only file" },
  "create-parents": { short: "p", help: "Create missing directories" },
  "no-follow-symlinks": { help: "Replace a link itself, not the file that it names" },
  "mode": { value: "OCTAL", help: "The exact mode, such as 640", read: digits(8) },
  "owner": { value: "UID:GID", help: "The owner, in numbers", read: owner },
  "attributes": {
    value: "POLICY",
    help: "The old ACL and extended attributes: keep (the default), require or drop",
  },
  "mtime": { value: "DATE", help: "The modification time, in ISO 8601", read: date },
  "encoding": { value: "LABEL", help: "Take the input for UTF-8, and write it in this encoding" },
  "binary": { help: "Add the bytes as they are, even to a UTF-16 file" },
  "default": { value: "TEXT", help: "COMMAND's input if FILE is missing", empty: true },
  "staging-dir": { value: "DIR", help: "Prepare the file there, on the same file system" },
  "backup": { value: "N", help: "Keep the last version, or the last N", read: digits(10) },
  "checksum": { help: "Keep FILE.sha256, or check against it" },
  "strategy": { value: "NAME", help: "rename (the default), swap or in-place" },
  "validate": { value: "PROGRAM", help: "Must exit 0 when given a version's path" },
  "verify": { help: "Compare SHA-256 before the commit" },
  "cross-device": { help: "Between file systems, copy, verify, then remove" },
  "type": { value: "KIND", help: "file or dir: for Windows, what a missing target will be" },
  "keep": {
    value: "N",
    help: "How many releases to keep, counting the new one: 5 by default, or all",
    read: (text: string): number | undefined => text === "all" ? Infinity : digits(10)(text),
  },
  "to": { value: "RELEASE", help: "The release to go to, by its name or path" },
  "lock": { help: "Take the file's lock" },
  "no-lock": { help: "Do not take the file's lock" },
  "lock-timeout": { value: "TIME", help: "How long to wait for the lock (30s)", read: duration },
  "lock-stale": { value: "TIME", help: "When a silent holder loses it (10s)", read: duration },
  "retry-timeout": {
    value: "TIME",
    help: "How long to retry a busy file on Windows (5s)",
    read: duration,
  },
  "text": { help: "Runs of NULs are damage" },
  "check-json": { help: "Malformed JSON is damage, and so are runs of NULs" },
  "scheme": { value: "NAME", help: "Also read leftovers: new-old, android, old-copy or backup" },
  "transactions": { help: "The path is a journal directory: recover its transactions" },
  "recursive": { short: "r", help: "Also sweep the directories inside" },
  "older-than": { value: "TIME", help: "Leave what is younger (1h)", read: duration },
  "dry-run": { help: "Only say what would be done" },
  "json": { help: "Report as one line of JSON for each path" },
  "cwd": { value: "DIR", help: "The Windows directory that relative paths start from" },
  "reverse": { help: "From an extended path to an ordinary one" },
  "help": { short: "h", help: "Show this help" },
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

export interface Invocation {
  paths: string[];
  options: Options;
  /** What follows `--`, if anything does. */
  rest: string[] | undefined;
}

const camel = (name: string): string =>
  name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());

function tokensOf(
  args: string[],
  names: FlagName[],
): NonNullable<ReturnType<typeof parseArgs>["tokens"]> {
  const options = Object.fromEntries(names.map((name) => {
    const { value, short }: Flag = FLAGS[name];
    return [name, { type: value ? "string" as const : "boolean" as const, ...short && { short } }];
  }));
  // Not strict, since each runtime words those errors in its own way, and over several lines.
  return parseArgs({ args, options, strict: false, allowPositionals: true, tokens: true }).tokens;
}

export function parseFlags(command: string, args: string[], names: FlagName[]): Invocation {
  const wrong = (why: string): Exit => new Exit(USAGE, `${why}; see intact ${command} --help`);
  const end = args.indexOf("--");
  // parseArgs has no optional values.
  const own = (end < 0 ? args : args.slice(0, end)).map((arg) =>
    arg === "--backup" ? "--backup=1" : arg
  );
  const paths: string[] = [];
  const options: Options = {};
  for (const token of tokensOf(own, names)) {
    if (token.kind === "positional") paths.push(token.value);
    if (token.kind !== "option") continue;
    const { name, rawName, value, inlineValue } = token;
    if (!names.includes(name as FlagName)) throw wrong(`${command} has no flag ${rawName}`);
    const flag: Flag = FLAGS[name as FlagName];
    if (!flag.value) {
      if (value !== undefined) throw wrong(`${rawName} takes no value`);
      options[camel(name.replace(/^no-/, ""))] = !name.startsWith("no-");
      continue;
    }
    const needs = `${rawName} needs ${flag.value} (${flag.help})`;
    if (value?.startsWith("-") && !inlineValue) {
      throw wrong(flag.read ? needs : `${needs}; if that is ${value}, write --${name}=${value}`);
    }
    if (value === undefined || (value === "" && !flag.empty)) throw wrong(needs);
    options[camel(name)] = flag.read ? flag.read(value) : value;
    if (options[camel(name)] === undefined) throw wrong(needs);
  }
  const { lockTimeout: timeout, lockStale: stale } = options;
  if (timeout !== undefined || stale !== undefined) {
    if (options.lock === false) throw wrong("--no-lock contradicts the other lock flags");
    options.lock = { timeout, stale };
  }
  return { paths, options, rest: end < 0 ? undefined : args.slice(end + 1) };
}
