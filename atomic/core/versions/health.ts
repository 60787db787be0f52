// Decides whether a file is damaged.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import { eachBlock } from "../disk/read_write.ts";
import { sha256 } from "../disk/sha256.ts";
import { NulScan } from "../text/nuls.ts";

export type Health = "ok" | "zero-filled" | "nul-bytes" | "checksum-mismatch" | "invalid";

export interface Criteria {
  checksum: boolean;
  /** Whether runs of NULs are damage. "likely": only in a file that is otherwise text. */
  text: boolean | "likely";
  validate?: ((path: string) => unknown) | undefined;
  /** Says why the file is not in its format. */
  format?: ((io: Io, path: string) => Steps<string | undefined>) | undefined;
}

export interface Verdict {
  state: Health;
  /** Whether a checksum or a validator vouched for it. Otherwise "ok" means no damage was seen. */
  proven: boolean;
  why: string;
  scan: NulScan;
  digest: string | undefined;
}

/** A validator that fails like this could not look, which says nothing about the file. */
const UNABLE = [
  "EMFILE",
  "ENFILE",
  "ENOMEM",
  "EACCES",
  "EPERM",
  "EBUSY",
  "EAGAIN",
  "EIO",
  "ESTALE",
  "ETIMEDOUT",
  "ENOSPC",
];

function objection(io: Io, path: string, validate: (path: string) => unknown): Steps<string> {
  const objected = (error: unknown): string => {
    const { code, name, message } = (error ?? {}) as Partial<Error> & { code?: string };
    if (UNABLE.includes(code ?? "") || name === "NotCapable") throw error;
    return `validate threw: ${message ?? String(error)}`;
  };
  const answered = (answer: unknown): string => answer === false ? "validate refused it" : "";
  return io.callBack(() => {
    try {
      const answer = validate(io.paths.show(path));
      const isPromise = typeof (answer as PromiseLike<unknown> | null)?.then === "function";
      return isPromise ? Promise.resolve(answer).then(answered, objected) : answered(answer);
    } catch (error) {
      return objected(error);
    }
  });
}

/** `expected` are the digests that the file may have, where those are known. */
export function* checkHealth(
  io: Io,
  path: string,
  { checksum, text, validate, format }: Criteria,
  expected?: string[],
): Steps<Verdict> {
  const scan = new NulScan();
  const hash = checksum ? sha256() : undefined;
  const isText = (): boolean => text === "likely" ? !scan.binary : text;
  yield* eachBlock(io, path, (block) => {
    hash?.update(block);
    scan.add(block);
  }, () => !hash && scan.hasData && !isText());
  const digest = hash?.digest("hex");
  const nuls = scan.end().zeroFilled ? "zero-filled" : isText() && scan.runs > 0 && "nul-bytes";
  const verdict = (state: Health, why: string, proven = false): Verdict =>
    nuls && !proven
      ? { state: nuls, why: scan.symptom, proven, scan, digest }
      : { state, why, proven, scan, digest };
  if (digest && expected && !expected.includes(digest)) {
    return verdict("checksum-mismatch", "it does not match its checksum");
  }
  const why = (format && !(digest && expected) && (yield* format(io, path))) ||
    (validate && (yield* objection(io, path, validate)));
  if (why) return verdict("invalid", why);
  return verdict("ok", "", Boolean(validate || (digest && expected)));
}
