// A member's content as the transaction has left it so far.

import type { Steps } from "../../../runtime/drivers.ts";
import { sealAndValidate } from "../change/commit.ts";
import { type PendingFileOptions, startPendingFile, verifyOld } from "../change/pending_file.ts";
import { readAt } from "../change/update.ts";
import { requireAttributes } from "../disk/attributes.ts";
import { readAll } from "../disk/read_write.ts";
import { type AnyOptions, type Request, settingsOf } from "../input/settings.ts";
import { only } from "../input/arguments.ts";
import type { Source } from "../input/source.ts";
import { alreadyExists } from "../record/rename.ts";
import type { Decoded } from "../text/decode.ts";
import { textOf } from "../versions/read_text.ts";
import { type Member, noteRead } from "./member.ts";

/** These describe the file, and so hold for the later calls on it too. */
export const LASTING = ["mode", "owner", "force", "backup", "checksum", "attributes"] as const;

export interface Writing {
  request: Request;
  /** Those that the call gave, and those that the transaction gives to all its calls. */
  options: AnyOptions;
  shared: AnyOptions;
}

export function* setChange(member: Member, change: Member["change"]): Steps {
  const earlier = member.change;
  member.change = change;
  if (typeof earlier === "object" && earlier !== change) yield* earlier.dispose();
}

export function* textSoFar(
  member: Member,
  { io, settings }: Request,
  maxBytes: number,
): Steps<Decoded | undefined> {
  const { change, op } = member;
  if (change === "remove") return undefined;
  if (change) {
    return textOf(
      io,
      change.path,
      yield* readAll(io, change.path, maxBytes),
      settings.encodings,
      undefined,
    );
  }
  yield* noteRead(member);
  op.settings = settings;
  return yield* readAt(op, maxBytes);
}

export function* stage(
  member: Member,
  { request, options, shared }: Writing,
  source: Source,
  { append = false, ...facts }: Pick<PendingFileOptions, "append" | "encoding" | "format">,
): Steps {
  const { op, change } = member;
  const wasChecked = op.settings.checksum;
  const all = { ...shared, ...member.lasting, ...options };
  member.lasting = only(all, LASTING);
  const { encodings } = request.settings;
  op.settings = {
    ...settingsOf(op.io, { ...all, encoding: undefined }),
    encodings,
    overwrite: true,
  };
  if (op.settings.attributes === "require") requireAttributes(op.io);
  if (op.settings.attributes !== "keep") yield* op.restat();
  // What was removed is not in the way, and is not to be backed up.
  if (member.removed) op.settings = { ...op.settings, force: true, backups: 0 };
  if (!change && append) yield* noteRead(member);
  const exists = change ? change !== "remove" : op.target.stat !== undefined;
  if (exists && !request.settings.overwrite) throw alreadyExists();
  if (!change && !request.settings.overwrite) member.read ??= { content: undefined };
  member.appended = append && (change ? member.appended : true);
  member.format = facts.format;
  // An earlier append copied the file without being asked to check it.
  if (member.appended && change && op.settings.checksum && !wasChecked && op.old) {
    yield* verifyOld(op, op.target.path);
  }
  const pending = yield* startPendingFile(op, {
    ...facts,
    gather: source.kind !== "stream",
    append: append && exists,
    base: append && typeof change === "object" ? change : undefined,
  });
  yield* pending.add(source);
  yield* pending.flush();
  // Sealed now, so that a thousand files do not take a thousand descriptors.
  yield* sealAndValidate(op, pending.temp, true);
  yield* setChange(member, pending.temp);
}
