import { withChange, withChangeIfAny } from "../atomic/core/change/change.ts";
import { resolve } from "../atomic/core/disk/resolve.ts";
import { fileOnly, only } from "../atomic/core/input/arguments.ts";
import { refuseDryRun } from "../atomic/core/input/misspelt.ts";
import { type Request, requestOf } from "../atomic/core/input/settings.ts";
import type { Job } from "../atomic/core/order/job.ts";
import { perform, performSync } from "../atomic/core/order/perform.ts";
import { hasRecord } from "../atomic/core/record/sighting.ts";
import type { WriteOptions } from "../atomic/options.ts";
import type { Steps } from "../runtime/drivers.ts";
import { repair } from "./core/repair.ts";
import { rulesOf } from "./core/rules.ts";
import type { Rules } from "./core/survey.ts";
import type { InspectOptions, Recovery } from "./options.ts";

/** Options of {@linkcode recover}. `strategy` says how to put a backup in the file's place. */
export interface RecoverOptions
  extends InspectOptions, Pick<WriteOptions, "lock" | "strategy" | "attributes"> {}

/**
 * A link or a directory can have a record of its own, from a swap. A directory has nothing else to
 * mend, and after a crash its caller cannot know whether there is a record.
 */
function* recoverAt(request: Request, rules: Rules): Steps<Recovery> {
  const { io, path, settings } = request;
  const own = yield* resolve(io, path.absolute, false);
  let result: Recovery = { action: "none" };
  if (own.missing.length === 0 && (yield* hasRecord(io, own.path, own.stat))) {
    const unfollowed = { ...request, settings: { ...settings, followSymlinks: false } };
    result = yield* withChange(unfollowed, (op) => repair(op, rules), (target) => {
      if (target.stat && target.stat.kind !== "directory") fileOnly(path)(target);
    });
    if ((yield* io.call("lstat", own.path))?.kind !== "symbolic link") return result;
  }
  if ((yield* resolve(io, path.absolute, true)).stat?.kind === "directory") return result;
  const next = yield* withChangeIfAny(request, (op) => repair(op, rules));
  return !next || (next.action === "none" && !next.quarantined) ? result : next;
}

function job(sync: boolean, path: unknown, options: RecoverOptions | undefined): Job<Recovery> {
  const known = only(options, [
    "lock",
    "strategy",
    "checksum",
    "attributes",
    "signal",
    "retryTimeout",
  ]);
  refuseDryRun(options, false, "to look without changing anything, call inspect()");
  if (known.lock === false) throw new TypeError("lock cannot be false in a recovery");
  const request = requestOf(sync, path, { ...known, force: true }, { lock: true });
  const rules = rulesOf(options);
  return {
    request,
    verb: "recover",
    awaits: rules.validate && "content",
    steps: (request) => recoverAt(request, rules),
  };
}

/**
 * Mends a file under its lock. It finishes an interrupted change, or restores the newest good
 * backup, or as a last resort strips runs of NULs from text. The damaged file is kept under a new
 * name. With no good copy it throws `ECORRUPT` and changes nothing. It can be repeated, and can be
 * killed at any point. For a directory it only finishes a swap that `replaceDir` left.
 *
 * @example Restore a file that no longer matches its checksum
 * ```ts
 * import { recover, writeAtomic } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${await Deno.makeTempDir()}/ledger.txt`;
 * for (const text of ["10", "20"]) await writeAtomic(path, text, { backup: true, checksum: true });
 * await Deno.writeTextFile(path, "2O");
 * const { action, quarantined } = await recover(path, { checksum: true });
 * assert.deepEqual([action, await Deno.readTextFile(path)], ["restored", "10"]);
 * assert.equal(await Deno.readTextFile(quarantined!), "2O");
 * ```
 *
 * @param path The file.
 * @param options What counts as damage.
 * @returns What it did.
 */
export async function recover(path: string | URL, options?: RecoverOptions): Promise<Recovery> {
  return await perform(job(false, path, options));
}

/**
 * The Sync twin of {@linkcode recover}.
 *
 * @example Take the NULs out of a log
 * ```ts
 * import { recoverSync } from "@intact/fs";
 * import assert from "node:assert/strict";
 *
 * const path = `${Deno.makeTempDirSync()}/app.log`;
 * Deno.writeTextFileSync(path, "before\n\0\0\0\0\0\0after\n");
 * assert.equal(recoverSync(path, { text: true }).action, "stripped");
 * assert.equal(Deno.readTextFileSync(path), "before\nafter\n");
 * ```
 *
 * @param path The file.
 * @param options What counts as damage.
 * @returns What it did.
 */
export function recoverSync(path: string | URL, options?: RecoverOptions): Recovery {
  return performSync(job(true, path, options));
}
