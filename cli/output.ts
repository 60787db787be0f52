// What the command prints: reports, errors and a progress bar.

import process from "node:process";

const BAR_DELAY_MS = 300;
const BAR_INTERVAL_MS = 100;
const BAR_WIDTH = 24;

/** A file name must not move the cursor, forge a line or reverse the text. Also valid in JSON. */
function escaped(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Resolves once it is written. A reader that has gone, as `head` does, is no failure. */
function send(stream: typeof process.stdout | typeof process.stderr, text: string): Promise<void> {
  if (stream.listenerCount("error") === 0) stream.on("error", () => {});
  return new Promise((resolve) => stream.write(text, () => resolve()));
}

export function say(...lines: string[]): Promise<void> {
  return send(process.stdout, lines.map((line) => `${escaped(line)}\n`).join(""));
}

/** The library's advice names options and calls. Here those are flags and commands. */
function inFlags(message: string): string {
  const flag = (name: string): string => `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
  return message
    .replace(/call recover\(\)(, or pass recover: true)?/, "run intact recover")
    .replace(
      /\b(pass|with) (\w+): (?:true|"([\w-]+)")/g,
      (_, verb, name, value) => `${verb} ${flag(name)}${value ? ` ${value}` : ""}`,
    )
    .replace(
      /\b(pass|raise|drop) (validate|retryTimeout|stagingDir|cwd)\b/,
      (_, verb, name) => `${verb} ${flag(name)}`,
    )
    .replace("call publishDir()", "run intact publish")
    .replace("listReleases()", "intact releases")
    .replace(/the option to$/, "--to")
    .replace('or attributes: "drop"', "or --attributes drop")
    .replace(/`stale`|^stale\b/g, "--lock-stale")
    .replace("followSymlinks is false", "you passed --no-follow-symlinks")
    .replace("the lock's timeout", "--lock-timeout");
}

/** Advice must not name a flag that the command lacks. */
function fitted(message: string, flags: string[]): string {
  return message
    .replace(/, or pass --([\w-]+)$/, (advice, name) => flags.includes(name) ? advice : "")
    .replace(
      /pass --overwrite/,
      (advice) => flags.includes("no-overwrite") ? "drop --no-overwrite" : advice,
    );
}

/** `flags` are those of the command that failed. */
export function complain(message: string, flags: string[] = []): Promise<void> {
  return send(process.stderr, `intact: ${escaped(fitted(inFlags(message), flags))}\n`);
}

const mebibytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);

/** Runs `work` under a bar, if standard error is a terminal and the work takes long. */
export async function withProgress<T>(
  total: number | undefined,
  work: (onProgress?: (bytes: number) => void) => Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY) return await work();
  let due = performance.now() + BAR_DELAY_MS;
  let width = 0;
  try {
    return await work((bytes) => {
      if (performance.now() < due) return;
      due = performance.now() + BAR_INTERVAL_MS;
      const share = Math.min(bytes / (total || 1), 1);
      const bar = "#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
      const line = total
        ? `[${bar}] ${Math.floor(share * 100)}% of ${mebibytes(total)} MiB`
        : `${mebibytes(bytes)} MiB`;
      width = line.length;
      void send(process.stderr, `\r${line}`);
    });
  } finally {
    if (width > 0) await send(process.stderr, `\r${" ".repeat(width)}\r`);
  }
}
