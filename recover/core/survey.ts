// Judges a file and all that it could be restored from.

import type { Target } from "../../atomic/core/disk/resolve.ts";
import { sameContent } from "../../atomic/core/disk/sha256.ts";
import type { Plan } from "../../atomic/core/record/plan.ts";
import { expectedDigests, knownDigests, mismatch } from "../../atomic/core/versions/checksums.ts";
import { checkHealth, type Criteria, type Verdict } from "../../atomic/core/versions/health.ts";
import {
  findBackups,
  type Sidecar,
  sidecarAt,
  trusted,
} from "../../atomic/core/versions/sidecars.ts";
import type { Steps } from "../../runtime/drivers.ts";
import type { Io } from "../../runtime/io.ts";
import type { Scheme } from "../options.ts";

export type Role = "backup" | "new" | "old";

/** What each scheme calls its files. */
const SUFFIXES: Record<Scheme, [Role, string][]> = {
  "new-old": [["new", ".new"], ["old", ".old"]],
  "android": [["old", ".bak"], ["new", ".new"]],
  "old-copy": [["old", ".old_copy"]],
  "backup": [["backup", ".backup"]],
};

export const SCHEMES = Object.keys(SUFFIXES) as Scheme[];

export interface Rules extends Criteria {
  scheme: Scheme | undefined;
}

export interface Version extends Sidecar {
  role: Role;
}

/** The digests that the file may have. `undefined` if there is nothing to check it against. */
export function* acceptedDigests(
  io: Io,
  path: string,
  plan: Plan | undefined,
): Steps<string[] | undefined> {
  const expected = yield* expectedDigests(io, path);
  return expected && plan?.digest ? [...expected, plan.digest] : expected;
}

export class Survey {
  readonly rules: Rules;
  #io: Io;
  #target: Target;
  #plan: Plan | undefined;
  #verdicts = new Map<string, Verdict>();
  #known: string[] | undefined;
  /** The file's checksum file exists, but says nothing. */
  checksumDamaged = false;
  /** The file has been compared with a checksum. */
  checked = false;

  constructor(io: Io, target: Target, rules: Rules, plan?: Plan) {
    this.#io = io;
    this.#target = target;
    this.rules = rules;
    this.#plan = plan;
  }

  /** `undefined` for a missing file. */
  *judgeTarget(): Steps<Verdict | undefined> {
    const io = this.#io;
    const { path, stat } = this.#target;
    if (!stat) return undefined;
    const expected = this.rules.checksum ? yield* acceptedDigests(io, path, this.#plan) : undefined;
    const verdict = yield* checkHealth(io, path, this.rules, expected);
    this.checked = expected !== undefined;
    if (verdict.state !== "checksum-mismatch") return verdict;
    this.checksumDamaged = expected?.length === 0;
    return { ...verdict, why: mismatch(io, path, expected ?? []) };
  }

  /** With `checksum`, a backup must have a digest that the file once had. */
  *judge({ path, role }: Pick<Version, "path" | "role">): Steps<Verdict> {
    const io = this.#io;
    let verdict = this.#verdicts.get(path);
    if (verdict) return verdict;
    if (this.rules.checksum) {
      this.#known ??= [...yield* knownDigests(io, this.#target.path), ...this.#plan?.known ?? []];
    }
    // Another program's leftovers have no checksum unless that program keeps one.
    const expected = role === "backup" || this.#known?.length ? this.#known : undefined;
    verdict = yield* checkHealth(io, path, this.rules, expected);
    this.#verdicts.set(path, verdict);
    return verdict;
  }

  /** Whether it has the file's very content, as it does once it has been restored. */
  isTwin({ path }: Version): Steps<boolean> {
    return sameContent(this.#io, path, this.#target.path);
  }

  /** The scheme's files, then our own backups, newest first. `self` stands in for a missing file. */
  *versions(self = this.#target.stat): Steps<Version[]> {
    const io = this.#io;
    const { path, directory, stat } = this.#target;
    const { scheme } = this.rules;
    const found: Version[] = [];
    for (const [role, suffix] of scheme ? SUFFIXES[scheme] : []) {
      const sidecar = yield* sidecarAt(io, path + suffix);
      if (sidecar) found.push({ ...sidecar, role });
    }
    if (scheme !== "android") {
      for (const backup of yield* findBackups(io, path)) found.push({ ...backup, role: "backup" });
    }
    const parent = found.length > 0 ? yield* io.call("stat", directory) : undefined;
    return found.filter((version) => trusted(version.stat, parent, stat ?? self));
  }
}
