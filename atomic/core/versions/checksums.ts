// Reads and formats checksum files, which are those of `sha256sum`.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { fold } from "../disk/names.ts";
import { readAll } from "../disk/read_write.ts";
import { decode } from "../text/decode.ts";
import { backupChecksumsPath, checksumPath, sidecarAt } from "./sidecars.ts";

const LARGEST = 16 << 20;
/** As `sha256sum` writes it, or a bare digest; then as with `--tag`, and on the BSDs. */
const LINES = [
  /^\\?(?<digest>[0-9a-f]{64})(?:\s+\*?(?<name>.*))?$/i,
  /^\\?SHA2?-?256 ?\((?<name>.*)\) ?= ?(?<digest>[0-9a-f]{64})\s*$/i,
];

function escaped(name: string): string {
  return name.replaceAll("\\", "\\\\").replaceAll("\n", "\\n").replaceAll("\r", "\\r");
}

export function checksumLine(digest: string, name: string): string {
  return `${escaped(name) === name ? "" : "\\"}${digest}  ${escaped(name)}\n`;
}

interface Entry {
  digest: string;
  name: string;
}

function* entriesIn(io: Io, path: string): Steps<Entry[] | undefined> {
  if (!(yield* sidecarAt(io, path))) return undefined;
  let text: string;
  try {
    text = decode(yield* readAll(io, path, LARGEST), ["utf-8", "windows-1252"]).text;
  } catch (error) {
    if (failed(error, "ENOENT")) return undefined;
    if (failed(error, "EILSEQ", "EFBIG")) return [];
    throw error;
  }
  return text.split(/\r\n?|\n/).flatMap((line) => {
    const found = (LINES[0]!.exec(line.trimStart()) ?? LINES[1]!.exec(line))?.groups;
    return found ? [{ digest: found.digest!.toLowerCase(), name: found.name ?? "" }] : [];
  });
}

/** The digest that the file should have: none if its checksum file is damaged, or `undefined`. */
export function* expectedDigests(io: Io, path: string): Steps<string[] | undefined> {
  const entries = yield* entriesIn(io, checksumPath(path));
  const own = fold(escaped(io.paths.name(path)));
  // A lone entry counts under any name, since the pair may have been renamed.
  const isOwn = ({ name }: Entry): boolean =>
    entries?.length === 1 || fold(name.replace(/^\.\//, "")) === own;
  return entries?.filter(isOwn).map((entry) => entry.digest);
}

/** The digests of good versions. Backups change names as they age, so any of them will do. */
export function* knownDigests(io: Io, path: string): Steps<string[]> {
  const listed = (yield* entriesIn(io, backupChecksumsPath(path))) ?? [];
  return [...listed.map((entry) => entry.digest), ...(yield* expectedDigests(io, path)) ?? []];
}

export function mismatch(io: Io, path: string, expected: string[]): string {
  const name = quote(io.paths.name(checksumPath(path)));
  return expected.length > 0
    ? `it does not match ${name}`
    : `${name} holds no checksum for it, and must be removed if the file is good`;
}

export function checkDigest(io: Io, path: string, digest: string, expected: string[]): void {
  if (expected.includes(digest)) return;
  const advice = expected.length > 0 ? "; call recover() with checksum: true" : "";
  throw new Failure("ECORRUPT", mismatch(io, path, expected) + advice);
}
