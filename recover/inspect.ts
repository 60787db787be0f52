import { partName } from "../atomic/core/disk/names.ts";
import type { Target } from "../atomic/core/disk/resolve.ts";
import { only } from "../atomic/core/input/arguments.ts";
import { requestOf } from "../atomic/core/input/settings.ts";
import { type Job, ownFile } from "../atomic/core/order/job.ts";
import { perform, performSync } from "../atomic/core/order/perform.ts";
import { isUnsettled, type Sighting } from "../atomic/core/record/sighting.ts";
import { checkHealth } from "../atomic/core/versions/health.ts";
import { sidecarAt } from "../atomic/core/versions/sidecars.ts";
import type { Steps } from "../runtime/drivers.ts";
import type { Io } from "../runtime/io.ts";
import { rulesOf } from "./core/rules.ts";
import { type Look, steadily } from "./core/steady.ts";
import { type Rules, Survey } from "./core/survey.ts";
import type { InspectOptions } from "./options.ts";

/** How a file is. `interrupted` means that a change of several steps was left unfinished. */
export type FileState =
  | "ok"
  | "missing"
  | "interrupted"
  | "zero-filled"
  | "nul-bytes"
  | "checksum-mismatch"
  | "invalid";

/** Another version of a file, which a recovery would consider. */
export interface Candidate {
  /** Where it is. */
  path: string;
  /** A backup, or the `new` or `old` side of an interrupted change. */
  role: "backup" | "new" | "old";
  /** How it is. */
  state: FileState;
}

/** What {@linkcode inspect} found. */
export interface Inspection {
  /** How the file is. */
  state: FileState;
  /** The other versions: those of an interrupted change, then the backups, newest first. */
  candidates: Candidate[];
  /** Present if `checksum` was asked for, and the file has no checksum file. */
  unverified?: true;
}

const ROLES = { new: "new", redo: "new", old: "old", previous: "old" } as const;

function* partsOf(io: Io, { directory }: Sighting, rules: Rules): Steps<Candidate[]> {
  const found: Candidate[] = [];
  for (const [part, role] of Object.entries(ROLES)) {
    const path = io.paths.child(directory, partName(part as keyof typeof ROLES));
    if (!(yield* sidecarAt(io, path))) continue;
    const { state } = yield* checkHealth(io, path, { ...rules, checksum: false });
    found.push({ path: io.paths.show(path), role, state });
  }
  return found;
}

function* look(io: Io, rules: Rules, target: Target, record?: Sighting): Steps<Look<Inspection>> {
  const survey = new Survey(io, target, rules, record?.plan);
  const verdict = isUnsettled(record, target.stat) ? undefined : yield* survey.judgeTarget();
  const versions = yield* survey.versions();
  const candidates = record && !record.append ? yield* partsOf(io, record, rules) : [];
  for (const version of versions) {
    const { state } = yield* survey.judge(version);
    candidates.push({ path: io.paths.show(version.path), role: version.role, state });
  }
  // Damage to a file that no interrupted step could have touched is the thing to report.
  const damaged = verdict && verdict.state !== "ok";
  const interrupted = (record && !(record.append && record.spent) && !damaged) ||
    versions.some(({ role }) => role !== "backup");
  const value: Inspection = {
    state: interrupted ? "interrupted" : verdict?.state ?? "missing",
    candidates,
  };
  if (rules.checksum && verdict && !survey.checked) value.unverified = true;
  return { value, good: value.state === "ok" };
}

function job(
  sync: boolean,
  path: unknown,
  options: InspectOptions | undefined,
): Job<Inspection> {
  const request = requestOf(sync, path, only(options, ["signal", "retryTimeout"]));
  const rules = rulesOf(options);
  return {
    request,
    verb: "inspect",
    awaits: rules.validate && "content",
    files: ownFile(request, "reads"),
    restartable: true,
    steps: (request) =>
      steadily(request, (target, record) => look(request.io, rules, target, record)),
  };
}

/**
 * Says how a file is, and what it could be restored from. It never writes, and it waits for a live
 * writer rather than take its work for damage.
 *
 * @example Find a file full of NULs, and its good backup
 * ```ts
 * import { inspect } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/settings.json`;
 * await Deno.writeFile(path, new Uint8Array(64));
 * await Deno.writeTextFile(`${path}.bak`, "{}");
 * const { state, candidates } = await inspect(path);
 * assert.deepEqual([state, candidates[0]?.state], ["zero-filled", "ok"]);
 * ```
 *
 * @param path The file.
 * @param options What counts as damage.
 * @returns What it found.
 */
export async function inspect(path: string | URL, options?: InspectOptions): Promise<Inspection> {
  return await perform(job(false, path, options));
}

/**
 * The Sync twin of {@linkcode inspect}.
 *
 * @example Ask a validator
 * ```ts
 * import { inspectSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = Deno.makeTempFileSync();
 * const validate = (file: string) => JSON.parse(Deno.readTextFileSync(file));
 * assert.equal(inspectSync(path, { validate }).state, "invalid");
 * ```
 *
 * @param path The file.
 * @param options What counts as damage.
 * @returns What it found.
 */
export function inspectSync(path: string | URL, options?: InspectOptions): Inspection {
  return performSync(job(true, path, options));
}
