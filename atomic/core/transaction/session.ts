// What a transaction's callback can do. Nothing shows until commit.ts runs.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import { sealAndValidate } from "../change/commit.ts";
import { startPendingFile } from "../change/pending_file.ts";
import { readAt } from "../change/update.ts";
import { requireAttributes } from "../disk/attributes.ts";
import { readAll } from "../disk/read_write.ts";
import { GivenPath, only, optionsObject } from "../input/arguments.ts";
import { refuseDryRun, refuseMisspelt } from "../input/misspelt.ts";
import { type AnyOptions, type Defaults, type Request, settingsOf } from "../input/settings.ts";
import { closeSource, type Source, withSource } from "../input/source.ts";
import { explained } from "../order/job.ts";
import { alreadyExists } from "../record/rename.ts";
import { maxBytesOf, textOf } from "../versions/read_text.ts";
import { type Member, Members, noteRead } from "./members.ts";

/** These describe the file, and so hold for the later calls on it too. */
const LASTING = ["mode", "owner", "force", "backup", "checksum", "attributes"] as const;
const WRITING = [
  ...LASTING,
  "overwrite",
  "mtime",
  "followSymlinks",
  "createParents",
  "encoding",
  "validate",
  "onProgress",
] as const;

export type ReadOptions = AnyOptions & { default?: unknown; maxBytes?: unknown };

/** The steps of one call. With a `refusal` they only fail with that. */
export type Call = (refusal?: Failure) => Steps<unknown>;

function* setChange(member: Member, change: Member["change"]): Steps {
  const earlier = member.change;
  member.change = change;
  if (typeof earlier === "object") yield* earlier.dispose();
}

/** Each method checks its arguments at once, and returns the steps that carry it out. */
export class Session {
  readonly members: Members;
  /** Once a change has failed, nothing may commit, even if the callback caught the error. */
  failure: { error: unknown } | undefined;
  /** That failure was an outdated read, so the callback must run again. */
  again = false;
  #home: Request;

  constructor(home: Request, journalDirectory: string) {
    this.members = new Members(journalDirectory);
    this.#home = home;
  }

  #request(path: unknown, options: AnyOptions, defaults?: Defaults): Request {
    const { io, settings: { lock } } = this.#home;
    const settings = settingsOf(io, { ...options, lock }, defaults);
    return { io, path: new GivenPath(io, "path", path), settings };
  }

  #call(request: Request, verb: string, steps: () => Steps<unknown>): Call {
    return (refusal) => this.#guarded(request, verb, refusal ?? steps);
  }

  *#guarded(
    request: Request,
    verb: string,
    steps: Failure | (() => Steps<unknown>),
  ): Steps<unknown> {
    if (this.failure) throw this.failure.error;
    try {
      request.io.throwIfAborted();
      if (failed(steps)) throw steps;
      return yield* steps();
    } catch (raw) {
      const error = explained({ request, verb }, yield* this.members.blame(raw));
      this.again = this.members.outdated && failed(raw, "EAGAIN");
      if (verb !== "read" || this.members.outdated) this.failure = { error };
      throw error;
    }
  }

  write(path: unknown, data: unknown, given: AnyOptions | undefined, append: boolean): Call {
    return withSource(this.#home.io.sync, data, (source) => {
      const call = this.#write(path, source, given, append);
      return function* (refusal) {
        try {
          return yield* call(refusal);
        } finally {
          closeSource(source);
        }
      };
    });
  }

  #write(path: unknown, source: Source, given: AnyOptions | undefined, append: boolean): Call {
    const { strategy = "rename" } = optionsObject(given);
    if (strategy !== "rename") throw new TypeError("strategy cannot be given in a transaction");
    const options = Object.fromEntries(
      Object.entries(only(given, WRITING)).filter(([, value]) => value !== undefined),
    );
    const { backups: backup, checksum, overwrite, validate, attributes } = this.#home.settings;
    const request = this.#request(path, { overwrite, ...options });
    refuseMisspelt(given, request.settings.overwrite, append);
    const { members } = this;

    return this.#call(request, append ? "append to" : "write", function* () {
      const member = (yield* members.find(request, false))!;
      const { op, change } = member;
      const all = { backup, checksum, validate, attributes, ...member.lasting, ...options };
      member.lasting = only(all, LASTING);
      op.settings = { ...settingsOf(op.io, all), overwrite: true };
      if (op.settings.attributes === "require") requireAttributes(op.io);
      if (op.settings.attributes !== "keep") yield* op.restat();
      // What was removed is not in the way, and is not to be backed up.
      if (member.removed) op.settings = { ...op.settings, force: true, backups: 0 };
      if (!change && append) yield* noteRead(member);
      const exists = change ? change !== "remove" : op.target.stat !== undefined;
      if (exists && !request.settings.overwrite) throw alreadyExists();
      if (!change && !request.settings.overwrite) member.read ??= { content: undefined };
      member.appended = append && (change ? member.appended : true);
      const pending = yield* startPendingFile(op, {
        gather: source.kind !== "stream",
        append: append && exists,
        base: typeof change === "object" ? change.path : undefined,
      });
      yield* pending.add(source);
      yield* pending.flush();
      // Sealed now, so that a thousand files do not take a thousand descriptors.
      yield* sealAndValidate(op, pending.temp);
      yield* setChange(member, pending.temp);
    });
  }

  remove(path: unknown, given: AnyOptions | undefined): Call {
    refuseDryRun(given, false, "leave the call out to keep the file");
    const options = only(given, ["force", "followSymlinks"]);
    const request = this.#request(path, options, { followSymlinks: false });
    const { members } = this;
    return this.#call(request, "remove", function* () {
      const member = yield* members.find(request, true);
      if (!member) return;
      member.op.settings = request.settings;
      if (!member.change) member.op.checkReplaceable();
      member.op.settings = { ...request.settings, force: true };
      member.removed = true;
      member.appended = member.lasting = undefined;
      yield* setChange(member, "remove");
    });
  }

  readText(path: unknown, given: ReadOptions | undefined): Call {
    const request = this.#request(path, only(given, ["encoding", "checksum"]), { reads: true });
    const { io, settings } = request;
    const maxBytes = maxBytesOf(given?.maxBytes);
    const fallback = given && "default" in given ? { value: given.default } : undefined;
    const { members } = this;
    return this.#call(request, "read", function* () {
      const member = yield* members.find(request, true);
      if (typeof member?.change === "object") {
        const { path } = member.change;
        return textOf(io, path, yield* readAll(io, path, maxBytes), settings.encodings, undefined)
          .text;
      }
      if (member && !member.change) {
        yield* noteRead(member);
        member.op.settings = settings;
        const content = yield* readAt(member.op, maxBytes);
        if (content) return content.text;
      }
      if (fallback) return fallback.value;
      throw new Failure("ENOENT", "there is no such file; create it, or pass default");
    });
  }
}
