// The files of a running transaction, each under its lock from when it is first named.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { Change } from "../change/change.ts";
import { companionPath, lockOrder, scratchPath } from "../disk/names.ts";
import { resolve, type Target } from "../disk/resolve.ts";
import { digestOf } from "../disk/sha256.ts";
import type { TempFile } from "../disk/temp_file.ts";
import { fileOnly } from "../input/arguments.ts";
import type { AnyOptions, Request } from "../input/settings.ts";
import { takeTurn } from "../order/job.ts";
import { requestFor } from "./replay.ts";

export interface Member {
  op: Change;
  /** The path as the caller first gave it. */
  text: string;
  /** Its sealed new content, or that it is to go. */
  change?: TempFile | "remove" | undefined;
  /** The new content starts with the old. */
  appended?: boolean | undefined;
  /** It was removed, so its backups and checksums go even if it is written again. */
  removed?: boolean | undefined;
  /** The transaction depends on how the file was. */
  read?: boolean | undefined;
  /** Options of earlier calls on it that also hold for later ones. */
  lasting?: AnyOptions | undefined;
}

function* contentOf({ op: { io, target, old } }: Member): Steps<string | undefined> {
  return old ? yield* digestOf(io, target.path) : target.stat?.kind;
}

function readOutdated(): Failure {
  return new Failure("EAGAIN", "a file that was read has changed, so the callback runs again");
}

/** Lets this thread's earlier calls on the file go first. Returns false if it may not wait. */
function* afterEarlierCalls(request: Request, mayWait: boolean): Steps<boolean> {
  const { io } = request;
  if (io.blocking) return true;
  const turn = takeTurn({ request });
  try {
    if (!turn.isBlocked) return true;
    if (mayWait) yield* io.steady.wait(turn.ready(io.signal));
    return mayWait;
  } finally {
    turn.finish(true);
  }
}

export class Members {
  #byPath = new Map<string, Member>();
  #byToken = new Map<string, Member>();
  #last = "";
  /** Something that the callback has read changed while its lock was given up. */
  outdated = false;
  /** Files that were read while not even their directory existed, so that they have no lock. */
  readonly absent: Map<string, string> = new Map();

  get all(): Member[] {
    return [...this.#byPath.values()];
  }

  /** Also under another spelling, which only the lock shows to be the same file. */
  *#known({ io }: Request, target: Target): Steps<Member | undefined> {
    const changedLink = target.links.map((link) => this.#byPath.get(link)).find((each) =>
      each?.change
    );
    const member = changedLink ?? this.#byPath.get(target.path);
    const lock = companionPath(io, target.path, "lock");
    if (member || target.missing.length > 0 || !(yield* io.call("lstat", lock))) return member;
    const names = yield* io.attempt("list", lock);
    return failed(names) ? undefined : this.#byToken.get(names[0] ?? "");
  }

  *#lock(member: Member, timing: Request["settings"]["lock"]): Steps {
    const { op } = member;
    op.settings = { ...op.settings, lock: timing, followSymlinks: false };
    yield* op.open();
    op.hold!.lend();
    this.#byToken.set(op.hold!.token, member);
  }

  /** Waiting out of order could deadlock, so it gives up the later locks and takes all in order. */
  *#makeWay(member: Member, own: Request, path: string): Steps {
    const later = this.all.filter(({ op }) => op.hold && lockOrder(op.target.path, path) > 0)
      .sort((a, b) => lockOrder(a.op.target.path, b.op.target.path));
    const contents = new Map<Member, string | undefined>();
    // Until all are taken again, nothing that was read can be relied on.
    const wasOutdated = this.outdated;
    this.outdated = true;
    for (const each of later) {
      const { op, change } = each;
      if (each.read) contents.set(each, yield* contentOf(each));
      if (typeof change === "object") {
        yield* change.moveTo(scratchPath(op.io, op.target.directory), true);
      }
      yield* op.hold!.check(op.io);
      yield* op.release();
    }
    yield* afterEarlierCalls(own, true);
    for (const each of [member, ...later]) yield* this.#lock(each, own.settings.lock);
    for (const [each, content] of contents) {
      if (content === (yield* contentOf(each))) continue;
      throw readOutdated();
    }
    this.outdated = wasOutdated;
  }

  /** False if it would have to wait out of order. */
  *#lockAtOnce(member: Member, own: Request, inOrder: boolean): Steps<boolean> {
    const timing = own.settings.lock;
    if (!(yield* afterEarlierCalls(own, inOrder))) return false;
    try {
      yield* this.#lock(member, inOrder ? timing : { ...timing, timeout: 0 });
      return true;
    } catch (error) {
      if (inOrder || !failed(error, "ELOCKED")) throw error;
      return false;
    }
  }

  *#join(request: Request, path: string): Steps {
    const own = requestFor(request, path);
    const member: Member = { op: new Change(own), text: request.path.text };
    const inOrder = lockOrder(path, this.#last) > 0;
    if (inOrder) this.#last = path;
    this.#byPath.set(path, member);
    try {
      if (!(yield* this.#lockAtOnce(member, own, inOrder))) yield* this.#makeWay(member, own, path);
    } catch (error) {
      if (failed(error, "EAGAIN")) throw error;
      this.#byPath.delete(path);
      throw yield* member.op.close({ error });
    }
    member.read = this.absent.delete(path);
    if (!member.read || !member.op.target.stat) return;
    this.outdated = true;
    throw readOutdated();
  }

  /** The member for the request's path. `optional` gives none where its directory is missing. */
  *find(request: Request, optional: boolean, reads = false): Steps<Member | undefined> {
    const { io, path, settings } = request;
    for (;;) {
      const target = yield* resolve(io, path.absolute, settings.followSymlinks);
      fileOnly(path)(target);
      const known = yield* this.#known(request, target);
      if (known) return known;
      if (optional && target.missing.length > 0) {
        if (reads) this.absent.set(target.path, path.text);
        return undefined;
      }
      // It may have become a link or a directory during the wait, so look again.
      yield* this.#join(request, target.path);
    }
  }

  /** A staged file that has vanished was removed by whoever took its lock over. */
  *blame(error: unknown): Steps<unknown> {
    if (!failed(error, "ENOENT")) return error;
    for (const { op: { io, hold } } of this.#byPath.values()) {
      if (!hold || !error.at.some((path) => path.startsWith(hold.directory))) continue;
      return yield* hold.blame(io.steady, error);
    }
    return error;
  }

  /** Forgets what the callback did, and keeps the locks. */
  *reset(): Steps {
    this.outdated = false;
    this.absent.clear();
    for (const member of this.all) {
      if (typeof member.change === "object") yield* member.change.dispose();
      member.change =
        member.appended =
        member.removed =
        member.read =
        member.lasting =
          undefined;
    }
  }

  *leave(failure?: { error: unknown }): Steps {
    // Last first, so that directories are empty when their maker's turn comes.
    for (const { op } of this.all.reverse()) yield* op.close(failure);
  }
}
