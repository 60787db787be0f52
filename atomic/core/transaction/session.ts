// What a transaction's callback can do. Nothing shows until commit.ts runs.

import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Edit } from "../change/update.ts";
import { GivenPath, only, optionsObject } from "../input/arguments.ts";
import { refuseDryRun, refuseMisspelt } from "../input/misspelt.ts";
import { type AnyOptions, type Defaults, type Request, settingsOf } from "../input/settings.ts";
import { closeSource, memorySource, type Source, withSource } from "../input/source.ts";
import { explained } from "../order/job.ts";
import { maxBytesOf } from "../versions/read_text.ts";
import { Members } from "./members.ts";
import { LASTING, setChange, stage, textSoFar, type Writing } from "./stage.ts";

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

  #writing(path: unknown, given: AnyOptions | undefined, defaults: Defaults): Writing {
    const { strategy = "rename" } = optionsObject(given);
    if (strategy !== "rename") throw new TypeError("strategy cannot be given in a transaction");
    const options = Object.fromEntries(
      Object.entries(only(given, WRITING)).filter(([, value]) => value !== undefined),
    );
    const { backups: backup, checksum, overwrite, validate, attributes } = this.#home.settings;
    const request = this.#request(path, { overwrite, ...options }, defaults);
    refuseMisspelt(given, request.settings.overwrite, defaults.appends || defaults.reads);
    return { request, options, shared: { backup, checksum, validate, attributes } };
  }

  #write(path: unknown, source: Source, given: AnyOptions | undefined, append: boolean): Call {
    const writing = this.#writing(path, given, { appends: append });
    const { members } = this;
    return this.#call(writing.request, append ? "append to" : "write", function* () {
      yield* stage((yield* members.find(writing.request, false))!, writing, source, { append });
    });
  }

  update(
    path: unknown,
    given: AnyOptions | undefined,
    editFor: (request: Request) => Edit<unknown>,
  ): Call {
    const writing = this.#writing(path, given, { reads: true });
    const { request } = writing;
    const edit = editFor(request);
    const checksum = given?.checksum ?? this.#home.settings.checksum;
    const reading = { ...request, settings: { ...request.settings, checksum } };
    const { members } = this;
    return this.#call(request, "update", function* () {
      const member = (yield* members.find(request, false))!;
      const old = yield* textSoFar(member, reading, edit.maxBytes);
      const [text, result] = yield* edit.apply(request.io, old?.text);
      const { mode, owner, mtime } = request.settings;
      if (text === old?.text && !checksum && (mode ?? owner ?? mtime) === undefined) return result;
      const source = memorySource([old?.bom ? `\ufeff${text}` : text]);
      yield* stage(member, writing, source, { encoding: old?.encoding, format: edit.format });
      return result;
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
    const maxBytes = maxBytesOf(given?.maxBytes);
    const fallback = given && "default" in given ? { value: given.default } : undefined;
    const { members } = this;
    return this.#call(request, "read", function* () {
      const member = yield* members.find(request, true);
      const content = member && (yield* textSoFar(member, request, maxBytes));
      if (content) return content.text;
      if (fallback) return fallback.value;
      throw new Failure("ENOENT", "there is no such file; create it, or pass default");
    });
  }
}
