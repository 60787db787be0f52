// Read, change, write, all under the lock.

import type { Steps } from "../../../runtime/drivers.ts";
import type { Io } from "../../../runtime/io.ts";
import { durably } from "../disk/directories.ts";
import { readAll } from "../disk/read_write.ts";
import { syncFile } from "../disk/sync_file.ts";
import type { Request } from "../input/settings.ts";
import { memorySource } from "../input/source.ts";
import type { Job } from "../order/job.ts";
import type { Decoded } from "../text/decode.ts";
import { expectedDigests } from "../versions/checksums.ts";
import type { Criteria } from "../versions/health.ts";
import { textOf } from "../versions/read_text.ts";
import { type Change, withChange } from "./change.ts";
import { refuseLink, startPendingFile } from "./pending_file.ts";

export type Edited<T> = [text: string, result: T];

export interface Edit<T> {
  maxBytes: number;
  format?: Criteria["format"];
  /** Gets `undefined` for a missing file. Returns the new text, and what the call returns. */
  apply(io: Io, old: string | undefined): Steps<Edited<T>>;
}

interface Content extends Decoded {
  verified: boolean;
}

/** The text of an operation's file, if it exists. */
export function* readAt(op: Change, maxBytes: number): Steps<Content | undefined> {
  const { io, target, settings } = op;
  refuseLink(op);
  if (!op.old) return undefined;
  const bytes = yield* readAll(io, target.path, maxBytes);
  const expected = settings.checksum ? yield* expectedDigests(io, target.path) : undefined;
  const decoded = textOf(io, target.path, bytes, settings.encodings, expected);
  return { ...decoded, verified: expected !== undefined };
}

/** Whether the options ask for something that the file does not have yet. */
function wantsMore(
  { settings: { mode, owner, mtime, checksum }, old }: Change,
  content: Content,
): boolean {
  if (mtime !== undefined || (checksum && !content.verified)) return true;
  if (mode !== undefined && mode !== old?.mode) return true;
  return owner !== undefined && (owner.uid !== old?.uid || owner.gid !== old?.gid);
}

/** A call that resolves is on disk, even if whoever wrote this content never synced it. */
function* leaveAsItIs({ io, target, settings, hold }: Change): Steps {
  if (hold) yield* hold.check(io);
  // A later write has replaced it, and has answered for the disk.
  if (io.progress.superseded?.error) throw io.progress.superseded.error;
  if (settings.durability !== "full" || io.progress.superseded) return;
  yield* syncFile(io, target.path);
  yield* durably(io, [target.directory]);
}

function* update<T>(op: Change, edit: Edit<T>): Steps<T> {
  const old = yield* readAt(op, edit.maxBytes);
  const [text, result] = yield* edit.apply(op.io, old?.text);
  op.io.throwIfAborted();
  if (old && text === old.text && !wantsMore(op, old)) {
    yield* leaveAsItIs(op);
    return result;
  }
  const pending = yield* startPendingFile(op, {
    gather: true,
    encoding: old?.encoding,
    format: edit.format,
  });
  yield* pending.add(memorySource([old?.bom ? `\ufeff${text}` : text]));
  yield* pending.commit(true);
  return result;
}

/** An attempt that is made again must not call the callback again for the same text. */
function remembering<T>(edit: Edit<T>): Edit<T> {
  let last: { old: string | undefined; edited: Edited<T> } | undefined;
  return {
    ...edit,
    *apply(io, old) {
      if (last && last.old === old) return last.edited;
      io.progress.unrepeatable = true;
      last = { old, edited: yield* edit.apply(io, old) };
      io.progress.unrepeatable = false;
      return last.edited;
    },
  };
}

export function updateJob<T>(request: Request, edit: Edit<T>): Job<T> {
  const once = remembering(edit);
  return {
    request,
    verb: "update",
    effect: "updates",
    awaits: "callback",
    restartable: true,
    steps: (request) => withChange(request, (op) => update(op, once)),
  };
}
