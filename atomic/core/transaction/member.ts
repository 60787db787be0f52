// One file of a transaction, and whether it still is as the transaction read it.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Change } from "../change/change.ts";
import { lookAt } from "../disk/look.ts";
import { notAFile } from "../disk/resolve.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import type { AnyOptions } from "../input/settings.ts";
import type { ContentFacts } from "../record/previous.ts";

export interface Member {
  op: Change;
  /** The real path. */
  path: string;
  /** The path as the caller first gave it. */
  text: string;
  /** Its sealed new content, or that it is to go. */
  change?: TempFile | "remove" | undefined;
  /** The new content starts with the old. */
  appended?: boolean | undefined;
  /** What its content has to be, for the old version to count as good. */
  format?: ContentFacts["format"];
  /** It was removed, so its backups and checksums go even if it is written again. */
  removed?: boolean | undefined;
  /** How the file was when the transaction first came to depend on that. */
  read?: { content: string | undefined } | undefined;
  /** Options of earlier calls on it that also hold for later ones. */
  lasting?: AnyOptions | undefined;
}

/** Looks anew, since a writer that takes no lock may have come since the lock was taken. */
function* contentOf({ op }: Member): Steps<string | undefined> {
  const stat = yield* lookAt(op.io, op.target.path);
  return stat?.kind === "file" ? yield* digestOf(op.io, op.target.path) : stat?.kind;
}

/** Call this before the file is read, so that a write in between counts as a change. */
export function* noteRead(member: Member): Steps {
  if (member.read) return;
  const { op } = member;
  yield* op.restat();
  if (op.target.stat?.kind === "directory") throw notAFile(op.target.stat);
  member.read = { content: yield* contentOf(member) };
}

/** By content, since a write can leave the size and the time as they were. */
export function* isAsRead(member: Member): Steps<boolean> {
  return !member.read || member.read.content === (yield* contentOf(member));
}
