// The files of a running transaction, each under its lock from when it is first named.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure, quote } from "../../../runtime/failure.ts";
import { Change } from "../change/change.ts";
import { companionPath, isLongName, lockOrder, scratchPath } from "../disk/names.ts";
import { isOneEntry, resolve, type Target } from "../disk/resolve.ts";
import { SyncSet } from "../disk/sync_set.ts";
import { fileOnly, GivenPath } from "../input/arguments.ts";
import { DEFAULT_SETTINGS, type Request } from "../input/settings.ts";
import type { Timing } from "../lock/acquire.ts";
import { type FileUse, ownFile } from "../order/job.ts";
import { finish, leave } from "../order/lines.ts";
import { takeTicket } from "../order/perform.ts";
import { hasTurn, locksAwaitedBy } from "../order/rule.ts";
import { isAsRead, type Member } from "./member.ts";
import { requestFor } from "./replay.ts";

function readOutdated(): Failure {
  return new Failure("EAGAIN", "a file that was read has changed, so the callback runs again");
}

const byLockOrder = (a: Member, b: Member): number => lockOrder(a.path, b.path);

export class Members {
  #byPath = new Map<string, Member>();
  #byToken = new Map<string, Member>();
  /** Where each path that the callback gave led, the last time. */
  #routes = new Map<string, { to: string; member: Member }>();
  #last = "";
  #journal: string;
  /** Something that the callback has read changed while its lock was given up. */
  outdated = false;
  /** Files that were read or removed while not even their directory existed, so that they have no lock. */
  readonly absent: Map<string, string> = new Map();

  /** What the members have staged. */
  readonly unsynced: SyncSet = new SyncSet();

  /** `journal` is the real path of the transaction's own directory. */
  constructor(journal: string) {
    this.#journal = journal;
  }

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
    const sharer = failed(names) ? undefined : this.#byToken.get(names[0] ?? "");
    if (!sharer || !isLongName(io.paths.name(target.path))) return sharer;
    // Long names that differ only in case share a lock even where they are two files.
    if (yield* isOneEntry(io, sharer.op.target, target)) return sharer;
    throw new Failure(
      "EINVAL",
      `its long name differs only in case from ${
        quote(sharer.text)
      }, so the two share a lock and ` +
        "cannot be in one transaction; use one spelling, or rename one of them",
    );
  }

  /** The member's place among this thread's calls, which it keeps while it has the lock. */
  #ticketFor({ op, path }: Member, timing: Timing | undefined): ReturnType<typeof takeTicket> {
    const request = requestFor({ io: op.io, settings: { ...op.settings, lock: timing } }, path);
    const files = ownFile(request, "follows");
    return takeTicket({ request, files, under: this, keeps: () => op.hold });
  }

  *#lock({ op }: Member, timing: Timing | undefined): Steps {
    op.settings = { ...op.settings, lock: timing, followSymlinks: false };
    yield* op.open();
    op.hold!.owner = this;
  }

  /** The members whose locks come after `path`, and so must not be held while waiting for it. */
  #lockedAfter(path: string): Member[] {
    if (lockOrder(path, this.#last) >= 0) return [];
    return this.all.filter((each) => each.op.hold && lockOrder(each.path, path) > 0);
  }

  /** False if someone else has the lock. */
  *#tryLock(member: Member, timing: Timing | undefined): Steps<boolean> {
    try {
      yield* this.#lock(member, { ...timing, timeout: 0 });
      return true;
    } catch (error) {
      if (!failed(error, "ELOCKED")) throw error;
      return false;
    }
  }

  *#giveUp({ op, change }: Member): Steps {
    if (typeof change === "object") {
      yield* change.moveTo(scratchPath(op.io, op.target.directory), true);
    }
    yield* op.hold!.check(op.io);
    yield* op.release();
  }

  /**
   * Takes the lock of the first of `wanted`, and removes it from there. Waiting out of order could
   * deadlock, also behind a call that needs an earlier lock. So before such a wait it gives up the
   * later locks, and adds their members to `wanted`.
   */
  *#lockNext(wanted: Member[], timing: Timing | undefined): Steps {
    const member = wanted[0]!;
    const { ticket, turn } = this.#ticketFor(member, timing);
    try {
      if (member.op.io.sync || hasTurn(ticket)) yield* turn;
      const later = this.#lockedAfter(locksAwaitedBy(ticket).sort(lockOrder)[0]!);
      const isFree = ticket.state === "running";
      if (later.length === 0 || !isFree || !(yield* this.#tryLock(member, timing))) {
        // Until all are taken again, nothing that was read can be relied on.
        this.outdated ||= later.length > 0;
        for (const each of later) yield* this.#giveUp(each);
        wanted.push(...later);
        if (!isFree) yield* turn;
        if (wanted.sort(byLockOrder)[0] !== member) return;
        yield* this.#lock(member, timing);
      }
      this.#byToken.set(member.op.hold!.token, wanted.shift()!);
      if (lockOrder(member.path, this.#last) > 0) this.#last = member.path;
      finish(ticket, { value: undefined });
    } finally {
      if (!ticket.hold) leave(ticket);
    }
  }

  *#join(request: Request, path: string): Steps {
    const member: Member = {
      op: new Change(requestFor(request, path)),
      path,
      text: request.path.text,
    };
    this.#byPath.set(path, member);
    try {
      for (const wanted = [member]; wanted.length > 0;) {
        yield* this.#lockNext(wanted, request.settings.lock);
      }
    } catch (error) {
      this.#byPath.delete(path);
      throw yield* member.op.close({ error });
    }
    // Only now, since closing an operation gives its set up.
    member.op.unsynced = this.unsynced.about(member.text);
    if (this.absent.delete(path)) member.read = { content: undefined };
    const doubtful = this.outdated ? this.all : [member];
    this.outdated = true;
    for (const each of doubtful) if (!(yield* isAsRead(each))) throw readOutdated();
    this.outdated = false;
  }

  /** Waits for this thread's earlier calls on the files, and keeps its later ones behind `steps`. */
  *inTurn(home: Request, steps: Steps): Steps {
    const { io } = home;
    const files = this.all.map(({ path }): FileUse => ({
      path: new GivenPath(io, "path", path),
      follow: false,
      role: "changes",
    }));
    const request = { ...home, settings: DEFAULT_SETTINGS };
    const { ticket, turn } = takeTicket({ request, files, under: this });
    for (const { op } of this.all) if (op.hold) op.hold.lent = false;
    try {
      yield* turn;
      // Its validators are the caller's code, and it cannot be hurried.
      ticket.attempt = io.progress;
      io.progress.unrepeatable = true;
      yield* steps;
    } finally {
      leave(ticket);
    }
  }

  /**
   * Waits for the calls that may change where a path leads. It keeps its locks meanwhile, so one of
   * those calls that needs them, by way of another process, ends in `ELOCKED`.
   */
  *#afterEarlierCalls(given: Request): Steps {
    const request = { ...given, settings: { ...given.settings, lock: undefined } };
    const { ticket, turn } = takeTicket({
      request,
      files: ownFile(request, "follows"),
      under: this,
    });
    try {
      yield* turn;
    } finally {
      leave(ticket);
    }
  }

  /** For a plain file, taking its lock does the waiting. The journal's line is this call's own. */
  *#mayLeadElsewhere({ io, path, settings }: Request): Steps<boolean> {
    try {
      const target = yield* resolve(io, path.absolute, settings.followSymlinks);
      if (target.path === this.#journal) return false;
      return target.missing.length + target.links.length > 0 || target.stat?.kind === "directory";
    } catch (error) {
      if (failed(error)) return true;
      throw error;
    }
  }

  /** What was read by a path has to hold also for the file that a changed link now leads it to. */
  #follow({ absolute }: GivenPath, target: Target, member: Member): Member {
    // This call is about the link itself.
    if (target.stat?.kind === "symbolic link") return member;
    const before = this.#routes.get(absolute);
    if (before && before.to !== target.path) member.read ??= before.member.read;
    this.#routes.set(absolute, { to: target.path, member });
    return member;
  }

  /** The member for the request's path. `optional` gives none where its directory is missing. */
  *find(request: Request, optional: boolean): Steps<Member | undefined> {
    const { io, path, settings } = request;
    if (yield* this.#mayLeadElsewhere(request)) yield* this.#afterEarlierCalls(request);
    for (;;) {
      const target = yield* resolve(io, path.absolute, settings.followSymlinks);
      fileOnly(path)(target);
      const known = yield* this.#known(request, target);
      if (known) return this.#follow(path, target, known);
      if (optional && target.missing.length > 0) {
        this.absent.set(target.path, path.text);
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
    this.#routes.clear();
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
