// A transaction's journal: which files it changes, and by its extension whether it has committed.
// The new contents are in the files' own records. This is a stored format: see docs/formats.md.
//
//   prepared → committed → finished        Each step is a rename, so whoever commits and whoever
//   prepared → aborted                     aborts cannot both win.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { unlink } from "../disk/cleanup.ts";
import { durably } from "../disk/directories.ts";
import { lookAt } from "../disk/look.ts";
import { readAll } from "../disk/read_write.ts";
import { tryRename } from "../disk/rename.ts";
import { sha256 } from "../disk/sha256.ts";
import { encodeUtf8 } from "../text/encodings.ts";
import type { Volume } from "./volumes.ts";

const FORMAT = "@intact/fs journal";
const VERSION = 1;
const NAME = "intact-\\d{8}T\\d{6}Z-[0-9a-f]{8}";
const STATES = ["prepared", "committed", "finished", "aborted"] as const;
const FILE = new RegExp(`^(${NAME})\\.(?:(${STATES.join("|")})|\\d+\\.settled)$`);
const PATH = new RegExp(`[\\\\/]${NAME}$`);

export type State = typeof STATES[number];

export interface JournalEntry {
  path: string;
  volume: Volume;
}

export const isJournalPath = (path: unknown): boolean =>
  typeof path === "string" && PATH.test(path);

/** Reads the name of a journal, or of a receipt, which has no `state`. */
export function parseJournalName(file: string): { name: string; state?: State } | undefined {
  const found = FILE.exec(file);
  return found ? { name: found[1]!, state: found[2] as State | undefined } : undefined;
}

const digestOfLine = (line: string): string => sha256().update(encodeUtf8(line)).digest("hex");

/** The journals that a call has checked, so that a recovery reads each once and not for each file. */
const checked = new WeakMap<Io, Set<string>>();

export class Journal {
  /** Without an extension. */
  readonly path: string;
  #io: Io;

  constructor(io: Io, path: string) {
    this.#io = io;
    this.path = path;
  }

  file(state: State): string {
    return `${this.path}.${state}`;
  }

  /** Says that a file needs nothing more, where that was not the transaction's own doing. */
  receipt(entry: number): string {
    return `${this.path}.${entry}.settled`;
  }

  shown(state: State): string {
    return quote(this.#io.paths.show(this.file(state)));
  }

  format(files: JournalEntry[]): Uint8Array {
    const line = JSON.stringify({ format: FORMAT, version: VERSION, path: this.path, files });
    return encodeUtf8(`${line}\n${digestOfLine(line)}\n`);
  }

  *read(state: State): Steps<JournalEntry[]> {
    const io = this.#io;
    const refused = (why: string): Failure =>
      new Failure("ECORRUPT", `the journal ${this.shown(state)} is not replayed, since ${why}`);
    const text = new TextDecoder().decode(yield* readAll(io, this.file(state), 1 << 28));
    const [line = "", digest, rest] = text.split("\n");
    if (rest !== "" || digest !== digestOfLine(line) || !line.startsWith(`{"format":"${FORMAT}"`)) {
      throw refused(
        "it is damaged, or not this library's; restore it, or settle its files by hand",
      );
    }
    const { version, path, files } = JSON.parse(line) as Record<string, unknown>;
    if (version !== VERSION) throw refused(`it has format ${version}; use a later release`);
    if (path !== this.path) throw refused(`it was written as ${quote(String(path))}; move it back`);
    checked.set(io, (checked.get(io) ?? new Set<string>()).add(this.path));
    return files as JournalEntry[];
  }

  sync(): Steps {
    return durably(this.#io, [this.#io.paths.parent(this.path)]);
  }

  /** False if it was not in that state. */
  *advance(from: State, to: State): Steps<boolean> {
    const moved = yield* tryRename(this.#io, this.file(from), this.file(to));
    if (failed(moved) && moved.code !== "ENOENT") throw moved;
    return !failed(moved);
  }

  /** Aborts it unless it has committed, and returns its state, which is then on disk. */
  *decide(): Steps<State | undefined> {
    const io = this.#io;
    yield* this.advance("prepared", "aborted");
    // In the order that it passes through them, so that it cannot slip by.
    for (const state of STATES.slice(1)) {
      try {
        if (!(yield* lookAt(io, this.file(state)))) continue;
        if (state === "committed" && !checked.get(io)?.has(this.path)) yield* this.read(state);
      } catch (error) {
        if (failed(error, "ENOENT")) continue;
        throw error;
      }
      yield* this.sync();
      return state;
    }
    return undefined;
  }

  /** Call this once no file has a record of it on disk. */
  *remove(state: State): Steps {
    yield* unlink(this.#io, this.file(state));
    yield* this.sync();
  }
}
