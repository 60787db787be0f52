// Reads a file without its lock, and recovers it first if asked to and if it needs that.

import { withChange } from "../../atomic/core/change/change.ts";
import { readAll } from "../../atomic/core/disk/read_write.ts";
import { isRecent, type Target } from "../../atomic/core/disk/resolve.ts";
import { sha256 } from "../../atomic/core/disk/sha256.ts";
import { checkDigest } from "../../atomic/core/versions/checksums.ts";
import { only } from "../../atomic/core/input/arguments.ts";
import { type Request, requestOf } from "../../atomic/core/input/settings.ts";
import { parseJson } from "../../atomic/core/json/parse.ts";
import { type Job, ownFile } from "../../atomic/core/order/job.ts";
import { isUnsettled, peek, type Sighting } from "../../atomic/core/record/sighting.ts";
import { jsonFormat, maxBytesOf, textOf } from "../../atomic/core/versions/read_text.ts";
import { checksumPath, findBackups } from "../../atomic/core/versions/sidecars.ts";
import { callback, flag } from "../../runtime/checks.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../runtime/failure.ts";
import type { ReadOptions, Recovery } from "../options.ts";
import { repair } from "./repair.ts";
import { type Look, steadily } from "./steady.ts";
import { acceptedDigests } from "./survey.ts";

type Kind = "text" | "json" | "bytes";

interface Reading {
  kind: Kind;
  request: Request;
  maxBytes: number;
  recover: boolean;
}

interface Found {
  value: unknown;
  recovery?: Recovery;
}

function equal(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

function* digestsFor({ io }: Request, { path, stat }: Target): Steps<string[] | undefined> {
  // The record first: it goes only once the checksum file is up to date.
  const plan = (yield* peek(io, path, stat))?.plan;
  const expected = yield* acceptedDigests(io, path, plan);
  if (expected || plan?.digest) return expected;
  throw new Failure(
    "ENODATA",
    `there is no ${quote(io.paths.name(checksumPath(path)))} to check it against; ` +
      "write it once with checksum: true",
  );
}

function* look(
  reading: Reading,
  target: Target,
  record?: Sighting,
): Steps<Look<string | Uint8Array | undefined>> {
  const { request, maxBytes } = reading;
  const { io, settings } = request;
  const { path, stat } = target;
  if (isUnsettled(record, stat) || (reading.recover && record?.plan?.journal)) {
    throw new Failure(
      "ECORRUPT",
      "a write was interrupted midway; call recover(), or pass recover: true",
    );
  }
  if (!stat) {
    if (!reading.recover || (yield* findBackups(io, path)).length === 0) {
      return { value: undefined, good: false };
    }
    throw new Failure("ECORRUPT", "it is missing, but has a backup");
  }
  const recent = isRecent(io, stat);
  const bytes = yield* readAll(io, path, maxBytes);
  const expected = settings.checksum ? yield* digestsFor(request, target) : undefined;
  const isText = reading.kind !== "bytes";
  if (!isText && expected) checkDigest(io, path, sha256().update(bytes).digest("hex"), expected);
  // The buffer has a spare byte, which whoever uses `.buffer` must not get.
  const value = isText ? textOf(io, path, bytes, settings.encodings, expected).text : bytes.slice();
  // A whole in-place write can fit between two looks for its record.
  const shaky = recent && !expected && !equal(bytes, yield* readAll(io, path, maxBytes));
  return { value, good: true, shaky };
}

export function readJob(
  sync: boolean,
  path: unknown,
  given: ReadOptions<unknown> | undefined,
  kind: Kind,
): Job<unknown> {
  const json = kind === "json";
  const onRecover = given?.onRecover === undefined
    ? undefined
    : callback("onRecover", given.onRecover);
  const options = only(given, ["encoding", "checksum", "signal", "retryTimeout"]);
  const request = requestOf(sync, path, options, { reads: true });
  const maxBytes = maxBytesOf(given?.maxBytes);
  const recover = flag("recover", given?.recover, false);
  const fallback = given?.default;
  const hasFallback = given !== undefined && "default" in given;

  function* read(request: Request, recover: boolean): Steps<unknown> {
    const content = yield* steadily(
      request,
      (target, record) => look({ kind, request, maxBytes, recover }, target, record),
    );
    if (content !== undefined) {
      return json ? parseJson(content as string, request.path.text) : content;
    }
    if (hasFallback) return fallback;
    throw new Failure("ENOENT", "there is no such file; create it, or pass default");
  }

  function* steps(request: Request): Steps<Found> {
    const { io, settings } = request;
    try {
      return { value: yield* read(request, recover) };
    } catch (error) {
      const damaged = failed(error, "ECORRUPT") ||
        (json && (error instanceof SyntaxError || failed(error, "EILSEQ")));
      if (!recover || !damaged) throw error;
    }
    const format = json ? jsonFormat(settings.encodings, maxBytes) : undefined;
    const rules = {
      checksum: settings.checksum,
      text: kind !== "bytes",
      format,
      scheme: undefined,
    };
    const lock = { unforeseen: "call recover() first, and pass its Lock as the lock option" };
    io.progress.beginCommit();
    const recovery = yield* withChange(
      { ...request, settings: { ...settings, lock, force: true } },
      (op) => repair(op, rules),
    );
    // The file has changed, so it is too late to cancel.
    const value = yield* read({ ...request, io: io.steady }, false);
    return { value, recovery };
  }

  return {
    request: { ...request, settings: { ...request.settings, lock: undefined } },
    verb: "read",
    files: ownFile(request, "reads"),
    mends: recover,
    restartable: true,
    *steps(request) {
      const { value, recovery } = yield* steps(request);
      if (recovery && (recovery.action !== "none" || recovery.quarantined)) {
        // Nothing more will change, so what the callback does with the file need not wait.
        request.io.progress.retired = true;
        onRecover?.(recovery);
      }
      return value;
    },
  };
}
