// What a commit of several steps means to do. This is a stored format: see docs/formats.md.

import { Failure } from "../../../runtime/failure.ts";
import type { Metadata } from "../disk/metadata.ts";
import { ASIDE_SUFFIX } from "../versions/sidecars.ts";
import { isJournalPath } from "./journal.ts";

const VERSION = 1;
const ACTIONS = ["rename", "swap", "in-place", "remove"] as const;

/** How a file was. An empty `digest` stands for a symbolic link. */
export interface Stamp {
  digest: string;
  mtime: number;
}

export interface Plan {
  action: typeof ACTIONS[number];
  /** The file's name, if it is a long one: those that differ only in case share a record's name. */
  name?: string | undefined;
  /** How many backups to keep. The part `previous` becomes the newest. */
  backups?: number | undefined;
  /** If set, `previous` is damaged, and is kept under the file's name with this suffix. */
  aside?: string | undefined;
  /** The file was removed and then written, so the earlier backups and checksums go. */
  fresh?: boolean | undefined;
  /** The digest of the new content, for the checksum file. */
  digest?: string | undefined;
  /** The digests of good earlier versions, for the backups' checksum file. */
  known?: string[] | undefined;
  /** The file before the change, to tell whether another program has written it since. */
  before?: Stamp | undefined;
  /** What an in-place write sets. */
  metadata?: Metadata | undefined;
  /** The journal that decides whether the change happens, without its extension. */
  journal?: string | undefined;
  /** Which of that journal's files this is. */
  entry?: number | undefined;
}

export function laterFormat(version: number): Failure {
  return new Failure(
    "ECORRUPT",
    `a later release of this library (format ${version}) was interrupted while changing it; ` +
      "recover it with that release",
  );
}

export function formatPlan(plan: Plan): Uint8Array {
  return new TextEncoder().encode(`${JSON.stringify({ version: VERSION, ...plan })}\n`);
}

/** Returns `undefined` for one that is torn, which takes a power cut and `durability: "none"`. */
export function parsePlan(bytes: Uint8Array): Plan | undefined {
  let plan: (Plan & { version?: unknown }) | null;
  try {
    plan = JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    return undefined;
  }
  if (typeof plan?.version !== "number") return undefined;
  if (plan.version !== VERSION) throw laterFormat(plan.version);
  const sound = ACTIONS.includes(plan.action) && (!plan.aside || ASIDE_SUFFIX.test(plan.aside)) &&
    (!plan.journal || (isJournalPath(plan.journal) && Number.isInteger(plan.entry)));
  return sound ? plan : undefined;
}
