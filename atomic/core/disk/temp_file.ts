import type { Steps } from "../../../runtime/drivers.ts";
import { failed, Failure } from "../../../runtime/failure.ts";
import type { Handle, LinkKind } from "../../../runtime/file_system.ts";
import type { Io } from "../../../runtime/io.ts";
import { cannotCreateIn, makeOwnDirectory } from "./directories.ts";
import { sameAccess } from "./access.ts";
import { REFUSED, SYSTEM_ACL, writeAttributes } from "./attributes.ts";
import { copyWithHoles, hasHoles } from "./holes.ts";
import { applyMetadata, initialMode, type Metadata, setMode } from "./metadata.ts";
import { scratchPath } from "./names.ts";
import { eachBlock, writeAll } from "./read_write.ts";
import { syncFile } from "./sync_file.ts";
import { rename } from "./rename.ts";
import { makeLink } from "./symlink.ts";
import { syncAmongOthers, type SyncSet } from "./sync_set.ts";

function* isSetgid(io: Io, path: string): Steps<boolean> {
  return (((yield* io.call("stat", path))?.mode ?? 0) & 0o2000) !== 0;
}

/** A file being prepared under a scratch name. Whoever makes one must `dispose` of it. */
export class TempFile {
  path = "";
  /** Told of every run of bytes written. */
  onWrite: ((count: number) => void) | undefined;
  #io: Io;
  #directory: string;
  #home: string;
  #handle: Handle;
  #exists = false;
  #enclosure: string | undefined;
  #default: Metadata["like"];
  #sealedLike: Metadata["like"];

  /** It inherits from `home`, the directory that it is meant for. */
  constructor(io: Io, directory: string, home: string = directory) {
    this.#io = io;
    this.#directory = directory;
    this.#home = home;
  }

  /** A lock that is opened up to a group loses its setgid bit, if its maker is not in that group. */
  *#missesGroup(): Steps<boolean> {
    const io = this.#io;
    return this.#home !== this.#directory && !io.fs.windows && (yield* isSetgid(io, this.#home)) &&
      !(yield* isSetgid(io, this.#directory));
  }

  /** Puts the file in a directory that only we can enter, for when its own mode cannot hide it. */
  *enclose(): Steps {
    if (this.#enclosure) return;
    const io = this.#io;
    const path = scratchPath(io, this.#directory);
    const first = (yield* this.#missesGroup()) ? scratchPath(io, this.#home) : path;
    yield* makeOwnDirectory(io, first, 0o700);
    this.#enclosure = first;
    if (first !== path) yield* rename(io, first, path);
    this.#enclosure = path;
  }

  /** The ACL of Windows and macOS is not limited by the mode, so it has to be right from the start. */
  *#guard({ like }: Metadata): Steps {
    const { fs } = this.#io;
    if (!fs.caseBlind || !like?.attributes) return;
    const acl = [...like.attributes].filter(([name]) => name === SYSTEM_ACL);
    yield* writeAttributes(this.#io, this.#handle, new Map(acl), false);
  }

  *create(metadata: Metadata): Steps {
    const io = this.#io;
    // The umask decides the mode, and would grant it to our group before the given one is set.
    const umasked = metadata.owner && metadata.mode === undefined && !metadata.like;
    if (umasked || (yield* this.#missesGroup())) yield* this.enclose();
    this.path = scratchPath(io, this.#enclosure ?? this.#directory);
    const handle = yield* io.attempt("open", this.path, "create", initialMode(io, metadata));
    if (failed(handle)) throw cannotCreateIn(io, this.#directory, handle);
    this.#handle = handle;
    this.#exists = true;
    yield* this.#guard(metadata);
    if (umasked) this.#default = { mode: (yield* io.call("fstat", handle)).mode };
  }

  /**
   * Starts as a copy of `source`, ready to be appended to. The kernel's copy cannot be interrupted
   * or watched, so a `watched` one is a clone or else goes block by block.
   */
  *copy(source: string, metadata: Metadata, watched = false): Steps {
    const io = this.#io;
    // On Windows no enclosure hides the kernel's copy, which would get its DACL only once it is full.
    if (io.fs.windows && metadata.like?.attributes?.has(SYSTEM_ACL)) {
      return yield* this.copyByBlocks(source, metadata);
    }
    // A runtime's copy has the source's mode under our own group, and follows links.
    yield* this.enclose();
    this.path = scratchPath(io, this.#enclosure!);
    this.#exists = true;
    const byKernel = watched || hasHoles(io, yield* io.call("lstat", source))
      ? io.call("clone", source, this.path)
      : this.#copyInKernel(source);
    if (!(yield* byKernel)) return yield* this.copyByBlocks(source, metadata);
    const size = yield* this.#openToAppend();
    if (watched) this.onWrite?.(size);
  }

  *copyByBlocks(source: string, metadata: Metadata): Steps {
    const io = this.#io;
    yield* this.create(metadata);
    if (!hasHoles(io, yield* io.call("lstat", source))) {
      return yield* eachBlock(io, source, (block) => this.write(block));
    }
    yield* this.#close();
    yield* this.#openToAppend();
    yield* copyWithHoles(io, source, this.#handle, this.onWrite);
  }

  /** Returns the file's size. */
  *#openToAppend(): Steps<number> {
    const stat = yield* this.#io.call("lstat", this.path);
    if (stat && (stat.mode & 0o200) === 0) yield* setMode(this.#io, this.path, 0o600);
    this.#handle = yield* this.#io.call("open", this.path, "append", 0);
    return stat?.size ?? 0;
  }

  /** Some file systems report a failed write only now. The descriptor is gone even then. */
  *#close(): Steps {
    const handle = this.#handle;
    this.#handle = undefined;
    yield* this.#io.call("close", handle);
  }

  /** The runtimes also set the copy's mode, and fail where the file system refuses that. */
  *#copyInKernel(source: string): Steps<boolean> {
    const failure = yield* this.#io.attempt("copy", source, this.path);
    if (!failed(failure)) return true;
    if (!failed(failure, ...REFUSED)) throw failure;
    yield* destroy(this.#io, this.path);
    return false;
  }

  /** Is a symbolic link that holds `text`, and that will stand in `directory`. */
  *link(text: string, directory: string, kind?: LinkKind): Steps {
    this.path = scratchPath(this.#io, this.#directory);
    this.#exists = true;
    yield* makeLink(this.#io, this.path, text, directory, kind);
  }

  write(bytes: Uint8Array): Steps {
    return writeAll(this.#io, this.#handle, bytes, this.onWrite);
  }

  /** Fails unless the name still leads to the file that is open. */
  *checkIdentity(): Steps {
    const named = yield* this.#io.call("lstat", this.path);
    const opened = yield* this.#io.call("fstat", this.#handle);
    if (!named || named.ino === opened.ino) return;
    throw new Failure("ESTALE", "another program replaced the staging file; write into it instead");
  }

  /**
   * Finishes the file, and syncs it now or with a set. Unsynced data can come back as zeros under the
   * new name after a power cut.
   */
  *seal(metadata: Metadata, sync: boolean | SyncSet): Steps {
    const io = this.#io;
    const handle = this.#handle;
    yield* applyMetadata(
      io,
      handle,
      metadata.like ? metadata : { ...metadata, like: this.#default },
    );
    this.#sealedLike = metadata.like;
    if (typeof sync === "object" && (yield* sync.takeOpen(io, handle, this.#home))) {
      return void (this.#handle = undefined);
    }
    if (sync) yield* syncAmongOthers(io, handle, this.#home);
    yield* this.#close();
  }

  /** Undoes `seal`, so that more can be added. */
  *reopen(): Steps {
    if (this.#handle === undefined) yield* this.#openToAppend();
  }

  /** Follows a change of access that the file to be replaced has had since `seal`. */
  *reseal(metadata: Metadata): Steps {
    if (!metadata.like || sameAccess(this.#sealedLike, metadata.like)) return;
    const io = this.#io;
    yield* io.withOpen(
      this.path,
      "read",
      (handle) => applyMetadata(io, handle, { ...metadata, mtime: undefined }),
    );
    yield* syncFile(io, this.path);
  }

  /** Gives the file its lasting name, or another scratch name if `scratch`. */
  *moveTo(path: string, scratch = false): Steps {
    yield* rename(this.#io, this.path, path);
    this.path = path;
    this.#exists = scratch;
  }

  /** Call this once the file has been renamed by other means than `moveTo`. */
  disown(): void {
    this.#exists = false;
  }

  /** Removes whatever is left. Never fails: the caller has its own outcome to report. */
  *dispose(): Steps {
    if (this.#handle === undefined && !this.#exists && !this.#enclosure) return;
    const io = this.#io.steady;
    if (this.#handle !== undefined) yield* io.attempt("close", this.#handle);
    this.#handle = undefined;
    if (this.#exists) yield* destroy(io, this.path);
    this.#exists = false;
    if (this.#enclosure) yield* io.attempt("rmdir", this.#enclosure);
    this.#enclosure = undefined;
  }
}

/** Removes a scratch file, or failing that empties it, since it may hold a secret. */
export function* destroy(io: Io, path: string): Steps {
  const removed = yield* io.attempt("unlink", path);
  if (!failed(removed) || removed.code === "ENOENT") return;
  try {
    const named = yield* io.call("lstat", path);
    // With a second name it is the committed file, or a backup.
    if (named?.kind !== "file" || named.nlink > 1) return;
    if ((named.mode & 0o200) === 0) yield* setMode(io, path, 0o600);
    yield* io.withOpen(path, "update", function* (handle) {
      if ((yield* io.call("fstat", handle)).ino === named.ino) {
        yield* io.call("truncate", handle, 0);
      }
    });
  } catch (error) {
    // Nothing more can be done now. `sweep` removes it later.
    if (!failed(error)) throw error;
  }
}
