// The adapter for Node and Bun.

import type * as NodeFs from "node:fs";
import { confirmedRealPath } from "./bun_real_path.ts";
import { systemClock } from "./clock.ts";
import { Failure } from "./failure.ts";
import {
  type Access,
  type FileSystem,
  type Handle,
  type Kind,
  SMALL_WRITE,
  type Stat,
} from "./file_system.ts";
import { MockWatch, standIn } from "./mocks.ts";
import { bunFfi, koffiFfi } from "./native/ffi.ts";
import { lazyTable, madePrivate, nativeCalls, offersOf } from "./native/layer.ts";
import type { Named, Table } from "./native/table.ts";
import { systemProcesses } from "./processes.ts";
import { touchThread } from "./touch_thread.ts";

function kindOf(stats: NodeFs.Stats): Kind {
  if (stats.isFile()) return "file";
  if (stats.isDirectory()) return "directory";
  if (stats.isSymbolicLink()) return "symbolic link";
  return stats.isFIFO() ? "FIFO" : stats.isSocket() ? "socket" : "device";
}

function toStat(stats: NodeFs.Stats): Stat {
  const { size, uid, gid, nlink, dev, ino, mtimeMs: mtime, ctimeMs: ctime, atimeMs: atime } = stats;
  const mode = stats.mode & 0o7777;
  const allocated = stats.blocks * 512;
  return {
    kind: kindOf(stats),
    size,
    mode,
    uid,
    gid,
    nlink,
    dev,
    ino,
    mtime,
    ctime,
    atime,
    allocated,
  };
}

type Callback<T> = (error: Error | null, value?: T) => void;

/** The callback API costs less than `fs.promises` and its `FileHandle`. */
function promised<T = void>(start: (done: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) =>
    start((error, value) => error ? reject(error) : resolve(value as T))
  );
}

/** A path from the system has U+FFFD for bytes that are not UTF-8, and then names another file. */
function exactly(path: string, bytes: () => Uint8Array): string {
  if (!path.includes("\ufffd")) return path;
  const [real, spelt] = [bytes(), new TextEncoder().encode(path)];
  if (real.length === spelt.length && real.every((byte, i) => byte === spelt[i])) return path;
  throw new Failure("EILSEQ");
}

/** `mock` takes the place of Node's `fs`. */
export function nodeFileSystem(mock?: Partial<typeof NodeFs>): FileSystem {
  // A static import would make Deno load its Node layer, which it never uses.
  const { process } = globalThis;
  const fs = mock ? standIn(mock) : process.getBuiltinModule("node:fs");
  const watch = new MockWatch(fs);
  const os = (): { hostname(): string; tmpdir(): string; uptime(): number } =>
    process.getBuiltinModule("node:os");
  const windows = process.platform === "win32";
  const c = fs.constants;
  // If a link or a FIFO took the file's place since it was checked, neither follow nor hang.
  const checked = windows ? 0 : c.O_NOFOLLOW | c.O_NONBLOCK;
  // On Windows, Bun up to 1.3.10 reads numeric flags by Linux's values: it drops O_CREAT and
  // O_APPEND, and takes O_EXCL for O_APPEND. To the others, O_EXCL without O_CREAT means nothing.
  const flags: Record<Access, number | string> = {
    read: c.O_RDONLY | checked,
    create: windows ? "wx" : c.O_WRONLY | c.O_CREAT | c.O_EXCL,
    update: c.O_WRONLY | checked,
    // Not "a", which would put an empty file in the place of a copy that has vanished.
    append: c.O_WRONLY | c.O_APPEND | (windows ? c.O_EXCL : checked),
    // Windows flushes only a handle that may write.
    directory: windows ? c.O_RDWR : c.O_RDONLY | c.O_DIRECTORY | c.O_NOFOLLOW,
  };
  const copying = c.COPYFILE_EXCL | c.COPYFILE_FICLONE;
  const cloning = c.COPYFILE_EXCL | c.COPYFILE_FICLONE_FORCE;
  const quiet = { throwIfNoEntry: false } as const;
  function seen(stats: NodeFs.Stats): Stat {
    watch.saw(stats.dev);
    return toStat(stats);
  }
  function statBy(call: "statSync" | "lstatSync", path: string): Stat | undefined {
    try {
      const stats = fs[call](rooted(path), quiet);
      return stats && seen(stats);
    } catch (error) {
      // A mock may not know the option.
      if ((error as { code?: string }).code === "ENOENT") return undefined;
      throw error;
    }
  }
  const realpath = (): typeof fs.realpathSync.native => fs.realpathSync.native ?? fs.realpathSync;
  // Node turns the directory \\?\C:\ into the volume \\?\C:, but extends C:\ correctly.
  const rooted = (path: string): string =>
    windows && path.length === 7 && path.endsWith(":\\") ? path.slice(4) : path;
  const notCloned = (to: string): false => {
    // Whatever was wrong, the ordinary copy that follows meets it again and reports it.
    if (statBy("lstatSync", to)) fs.unlinkSync(to);
    return false;
  };

  const load = lazyTable(process.platform, process.arch, process.versions.bun ? bunFfi : koffiFfi);
  /** Empty under a mock. Nor is it loaded then, which would fail, and for good. */
  const table = (): Table => (load.loaded ? watch.mocked : watch.look()) ? {} : load();
  const { setTimeout, clearTimeout } = process.getBuiltinModule("node:timers");
  const clock = systemClock({ setTimeout, clearTimeout });
  const keepTouching = touchThread(clock);
  // On macOS, Node's fsync flushes the drive's cache and Bun's does not.
  const flushDrive = process.platform === "darwin" && process.versions.bun
    ? (fd: number): void => table().flushDrive?.(fd)
    : undefined;
  /** On Windows a descriptor means nothing outside the runtime, so open files go by their paths. */
  const paths = new Map<number, string>();
  function opened(fd: number, path: string): number {
    if (windows) paths.set(fd, path);
    return fd;
  }
  function named(file: string | Handle, writes: boolean): Named {
    if (typeof file === "string") return { path: file };
    const fd = file as number;
    if (!windows) return { path: "", fd };
    const path = paths.get(fd)!;
    if (!writes || fs.lstatSync(rooted(path)).ino === fs.fstatSync(fd).ino) {
      return { path, staged: true };
    }
    throw new Failure("ESTALE", "another program replaced a file while it was being prepared");
  }

  return {
    offers: offersOf(table),
    windows,
    caseBlind: windows || process.platform === "darwin",
    cwd: () => windows ? process.cwd() : exactly(process.cwd(), () => realpath()(".", "buffer")),
    tempDirectory: () => os().tmpdir(),
    calls: {
      ...nativeCalls(table, named),
      open: (path, access, mode) => opened(fs.openSync(rooted(path), flags[access], mode), path),
      close(fd) {
        paths.delete(fd as number);
        fs.closeSync(fd as number);
      },
      read: (fd, into, at) => fs.readSync(fd as number, into, 0, into.length, at ?? null),
      write: (fd, bytes, at) => fs.writeSync(fd as number, bytes, 0, bytes.length, at ?? null),
      truncate: (fd, size) => fs.ftruncateSync(fd as number, size),
      sync(fd) {
        fs.fsyncSync(fd as number);
        flushDrive?.(fd as number);
      },
      fstat: (fd) => seen(fs.fstatSync(fd as number)),
      chmod: (fd, mode) => fs.fchmodSync(fd as number, mode),
      chown: (fd, uid, gid) => fs.fchownSync(fd as number, uid, gid),
      setTime: (fd, mtime, atime = Date.now()) =>
        fs.futimesSync(fd as number, new Date(atime), new Date(mtime)),
      touch: (path, mtime) => fs.utimesSync(path, new Date(mtime), new Date(mtime)),
      stat: (path) => statBy("statSync", path),
      lstat: (path) => statBy("lstatSync", path),
      readLink: (path) => exactly(fs.readlinkSync(path), () => fs.readlinkSync(path, "buffer")),
      realPath(path) {
        try {
          const native = realpath();
          const ask = (): string =>
            exactly(native(rooted(path)), () => native(rooted(path), "buffer"));
          // Windows has no exchange, and every answer there is spelt otherwise than the question.
          if (!process.versions.bun || windows) return ask();
          return confirmedRealPath(path, ask, () => statBy("statSync", path) !== undefined);
        } catch (error) {
          if (!windows || (error as { code?: string }).code !== "UNKNOWN") throw error;
          // The system has no final path to report, as Wine has none for a long one.
          throw new Failure("ENOTSUP", undefined, error);
        }
      },
      list: (path) => fs.readdirSync(rooted(path)),
      mkdir(path, mode) {
        if (!(windows && madePrivate(table, path, mode))) fs.mkdirSync(path, mode);
      },
      rmdir: (path) => fs.rmdirSync(path),
      unlink: (path) => fs.unlinkSync(path),
      removeAll(path) {
        // From Node 23 on, this goes by a system binding that mock-fs does not replace.
        if (watch.mocked) throw new Failure("ENOTEMPTY");
        fs.rmSync(path, { recursive: true });
      },
      rename: (from, to) => fs.renameSync(from, to),
      link: (from, to) => fs.linkSync(from, to),
      symlink: (path, target, kind) => fs.symlinkSync(target, path, kind),
      copy: (from, to) => fs.copyFileSync(from, to, copying),
      clone(from, to) {
        try {
          fs.copyFileSync(from, to, cloning);
          return true;
        } catch {
          return notCloned(to);
        }
      },
    },
    background: {
      open: (path, access, mode) =>
        promised<number>((done) =>
          fs.open(
            rooted(path),
            flags[access],
            mode,
            (error, fd) => done(error, error ? fd : opened(fd, path)),
          )
        ),
      read: (fd, into, at) =>
        promised((done) => fs.read(fd as number, into, 0, into.length, at ?? null, done)),
      write: (fd, bytes, at) =>
        promised((done) =>
          bytes.length <= SMALL_WRITE
            ? done(null, fs.writeSync(fd as number, bytes, 0, bytes.length, at ?? null))
            : fs.write(fd as number, bytes, 0, bytes.length, at ?? null, done)
        ),
      truncate: (fd, size) => promised((done) => fs.ftruncate(fd as number, size, done)),
      sync(fd) {
        const synced = promised((done) => fs.fsync(fd as number, done));
        // Bun's FFI has no calls off the event loop.
        return flushDrive ? synced.then(() => flushDrive(fd as number)) : synced;
      },
      list: (path) => promised((done) => fs.readdir(rooted(path), done)),
      unlink: (path) => promised((done) => fs.unlink(path, done)),
      rename: (from, to) => promised((done) => fs.rename(from, to, done)),
      copy: (from, to) => promised((done) => fs.copyFile(from, to, copying, done)),
      clone: (from, to) =>
        promised((done) => fs.copyFile(from, to, cloning, done))
          .then(() => true, () => notCloned(to)),
    },
    nextTurn: () => promised((done) => fs.access(".", done)).catch(() => {}),
    clock,
    keepTouching: (directory, lead) => watch.mocked ? () => {} : keepTouching(directory, lead),
    processes: systemProcesses({
      linux: process.platform === "linux",
      pid: process.pid,
      isHidden: () => watch.look(),
      hostname: () => os().hostname(),
      uptime: () => os().uptime(),
      readText: (path) => fs.readFileSync(path, "utf8"),
      readLink: (path) => fs.readlinkSync(path),
      exists(pid) {
        try {
          return process.kill(pid, 0);
        } catch (error) {
          return (error as { code?: string }).code !== "ESRCH";
        }
      },
    }),
  };
}
