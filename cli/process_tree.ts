// A program and all that it has started. A shell that is told to stop does not tell its children.
// A process group would reach them, but the runtimes make one only by giving up the terminal.

import process from "node:process";
import type { Child } from "../runtime/deno_filter.ts";

const POLL_MS = 50;

type Row = [pid: string, state: string, parent: string];

function rowsFromProc(): Row[] {
  const fs = process.getBuiltinModule("node:fs");
  return fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name)).flatMap((pid): Row[] => {
    try {
      const stat = fs.readFileSync(`/proc/${pid}/stat`, "latin1");
      // The program's name comes before these, in parentheses, and can hold anything.
      const [state = "", parent = ""] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      return [[pid, state, parent]];
    } catch {
      // It has ended since the listing.
      return [];
    }
  });
}

function rowsFromPs(): Row[] {
  return process.getBuiltinModule("node:child_process")
    .execFileSync("ps", ["-A", "-o", "pid=", "-o", "stat=", "-o", "ppid="], { encoding: "utf8" })
    .trim().split("\n").map((line) => line.trim().split(/\s+/) as Row);
}

/** The parent of each process that is running. */
function parents(): Map<number, number> {
  if (process.platform === "win32") return new Map();
  try {
    const rows = process.platform === "linux" ? rowsFromProc() : rowsFromPs();
    const running = rows.filter(([, state]) => !state.startsWith("Z"));
    return new Map(running.map(([pid, , parent]) => [Number(pid), Number(parent)]));
  } catch {
    // Where processes cannot be listed, the program itself is still stopped and waited for.
    return new Map();
  }
}

export class ProcessTree {
  #child: Child;
  /** Remembered, since one whose parent has ended can no longer be traced to it. */
  #descendants = new Set<number>();
  #killed = false;

  constructor(child: Child) {
    this.#child = child;
  }

  get #root(): number | undefined {
    const { pid, exitCode, signalCode } = this.#child;
    return exitCode === null && signalCode === null ? pid : undefined;
  }

  #look(): void {
    const all = parents();
    const known = this.#descendants;
    for (const pid of known) if (!all.has(pid)) known.delete(pid);
    for (let size = -1; size !== known.size;) {
      size = known.size;
      for (const [pid, parent] of all) {
        if (parent === this.#root || known.has(parent)) known.add(pid);
      }
    }
  }

  send(signal: "SIGTERM" | "SIGKILL"): void {
    this.#killed ||= signal === "SIGKILL";
    this.#look();
    // Parents go first, or a shell would go on to its next line.
    for (const pid of [this.#root ?? [], ...this.#descendants].flat()) {
      try {
        process.kill(pid, signal);
      } catch {
        // It has ended, or is another user's and can only be waited for.
      }
    }
  }

  /** Resolves when those that were sent a signal have ended, and all that they started since. */
  async gone(): Promise<void> {
    while (this.#descendants.size > 0) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      if (this.#killed) this.send("SIGKILL");
      else this.#look();
    }
  }
}
