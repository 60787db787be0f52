// Read, change, write, all under the lock.

import type { Steps } from "../../runtime/drivers.ts";
import { expectedDigests } from "./checksums.ts";
import { textOf } from "./content.ts";
import { durably } from "./directories.ts";
import { refuseLink, startDraft } from "./draft.ts";
import { readAll, syncFile } from "./files.ts";
import type { Job } from "./job.ts";
import type { Criteria } from "./judge.ts";
import type { Request } from "./settings.ts";
import { atSite, type Site } from "./site.ts";
import { memorySource } from "./source.ts";
import type { Decoded } from "./text/decode.ts";

export interface Edit<T> {
  maxBytes: number;
  format?: Criteria["format"];
  /** Gets `undefined` for a missing file. Returns the new text, and what the call returns. */
  apply(old: string | undefined): Steps<[text: string, result: T]>;
}

interface Content extends Decoded {
  verified: boolean;
}

/** The text of a site's file, if it exists. */
export function* readAt(site: Site, maxBytes: number): Steps<Content | undefined> {
  const { io, target, settings } = site;
  refuseLink(site);
  if (!site.old) return undefined;
  const bytes = yield* readAll(io, target.path, maxBytes);
  const expected = settings.checksum ? yield* expectedDigests(io, target.path) : undefined;
  const decoded = textOf(io, target.path, bytes, settings.encodings, expected);
  return { ...decoded, verified: expected !== undefined };
}

/** Whether the options ask for something that the file does not have yet. */
function wantsMore(
  { settings: { mode, owner, mtime, checksum }, old }: Site,
  content: Content,
): boolean {
  if (mtime !== undefined || (checksum && !content.verified)) return true;
  if (mode !== undefined && mode !== old?.mode) return true;
  return owner !== undefined && (owner.uid !== old?.uid || owner.gid !== old?.gid);
}

/** A call that resolves is on disk, even if whoever wrote this content never synced it. */
function* leaveAsItIs({ io, target, settings, hold }: Site): Steps {
  if (hold) yield* hold.check(io);
  if (settings.durability !== "full") return;
  yield* syncFile(io, target.path);
  yield* durably(io, [target.directory]);
}

function* update<T>(site: Site, edit: Edit<T>): Steps<T> {
  const old = yield* readAt(site, edit.maxBytes);
  const [text, result] = yield* edit.apply(old?.text);
  site.io.signal?.throwIfAborted();
  if (old && text === old.text && !wantsMore(site, old)) {
    yield* leaveAsItIs(site);
    return result;
  }
  const draft = yield* startDraft(site, {
    gather: true,
    encoding: old?.encoding,
    format: edit.format,
  });
  yield* draft.add(memorySource([old?.bom ? `\ufeff${text}` : text]));
  yield* draft.commit(true);
  return result;
}

export function updateJob<T>(request: Request, edit: Edit<T>): Job<T> {
  const steps = (): Steps<T> => atSite(request, (site) => update(site, edit));
  return { request, verb: "update", awaits: "callback", steps };
}
