// The adapter for Deno. It needs no more than read and write permission for the directory.

import { systemClock } from "./clock.ts";
import { demand, granted, PathPermissions } from "./deno_permissions.ts";
import { denoProbe } from "./deno_processes.ts";
import { cannotSetReadOnly, explained } from "./deno_refusals.ts";
import { lstatWith, statByName, statOfOpen, statOrNothing } from "./deno_stat.ts";
import { Failure } from "./failure.ts";
import {
  type Access,
  type BackgroundCalls,
  type Calls,
  type FileSystem,
  type Handle,
  SMALL_WRITE,
  type Stat,
} from "./file_system.ts";
import { denoFfi } from "./native/ffi.ts";
import { lazyTable, madePrivate, nativeCalls, offersOf } from "./native/layer.ts";
import { hasLiteralName, WINDOWS } from "./paths.ts";
import { systemProcesses } from "./processes.ts";
import { touchThread } from "./touch_thread.ts";

interface Opened {
  file: Deno.FsFile;
  path: string;
  /** The spelling that it was opened by. */
  spelt: string;
  /** Whether Deno permits `stat` and `utime` only on the name, and not on the open file. */
  byName: boolean;
}

function fileOf(handle: Handle, at?: number): Deno.FsFile {
  const { file } = handle as Opened;
  if (at !== undefined) file.seekSync(at, Deno.SeekMode.Start);
  return file;
}

function fstat(handle: Handle): Stat {
  const { file, spelt, byName } = handle as Opened;
  return byName ? statByName(spelt) : statOfOpen(file, spelt);
}

/** Deno has no fchmod or fchown, so make sure that the name still leads to the open file. */
function pathOf(handle: Handle): string {
  const { path, spelt } = handle as Opened;
  const named = statByName(spelt);
  const { ino, dev } = fstat(handle);
  if (named.kind !== "symbolic link" && named.ino === ino && named.dev === dev) return path;
  throw new Failure("ESTALE", "another program replaced a file while it was being prepared");
}

/** Deno's chmod drops the prefix, whatever that does to the path. */
function chmodOnWindows(path: string, spelt: string, mode: number): void {
  if (hasLiteralName(path)) throw cannotSetReadOnly("on a path that needs the \\\\?\\ prefix");
  try {
    Deno.chmodSync(spelt, mode);
  } catch (error) {
    const tooLong = WINDOWS.show(path) === path && error instanceof Deno.errors.NotFound;
    throw tooLong ? cannotSetReadOnly("on a path this long") : error;
  }
}

export function denoFileSystem(): FileSystem {
  const windows = Deno.build.os === "windows";
  const permissions = new PathPermissions();
  const r = (path: string): string => permissions.spell(path, "read");
  const w = (path: string): string => permissions.spell(path, "write");
  const rw = (path: string): string => permissions.spell(path, "write", "read");
  const opening: Record<Access, Deno.OpenOptions> = {
    read: { read: true },
    create: { write: true, createNew: true },
    update: { write: true },
    append: { append: true },
    // Windows flushes only a handle that may write.
    directory: { read: true, write: windows },
  };
  const spell = (path: string, access: Access): string => opening[access].read ? r(path) : w(path);
  const opened = (file: Deno.FsFile, path: string, spelt: string): Opened => ({
    file,
    path,
    spelt,
    byName: !permissions.coversOpenFile(path, spelt),
  });

  const clock = systemClock();
  const arch = Deno.build.arch === "aarch64" ? "arm64" : "x64";
  const table = lazyTable(windows ? "win32" : Deno.build.os, arch, denoFfi);

  const lstat = lstatWith((path) => table.loaded?.lacks?.(path));

  return {
    offers: offersOf(table),
    windows,
    caseBlind: windows || Deno.build.os === "darwin",
    cwd: () => Deno.cwd(),
    tempDirectory() {
      for (const variable of windows ? ["TEMP", "TMP"] : ["TMPDIR"]) {
        const value = granted({ name: "env", variable }) && Deno.env.get(variable);
        if (value) return value;
      }
      if (windows) demand({ name: "env", variable: "TEMP" }, "--allow-env=TEMP");
      return windows ? "C:\\Windows\\Temp" : "/tmp";
    },
    calls: explained<Calls>({
      ...nativeCalls(table, (file, writes) => {
        if (typeof file === "string") return { path: writes ? rw(file) : r(file) };
        return { path: writes ? w(pathOf(file)) : (file as Opened).spelt, staged: true };
      }),
      open(path, access, mode): Opened {
        const spelt = spell(path, access);
        const file = Deno.openSync(spelt, { ...opening[access], mode });
        return opened(file, path, spelt);
      },
      close: (handle) => fileOf(handle).close(),
      read: (handle, into, at) => fileOf(handle, at).readSync(into) ?? 0,
      write: (handle, bytes, at) => fileOf(handle, at).writeSync(bytes),
      truncate: (handle, size) => fileOf(handle).truncateSync(size),
      sync: (handle) => fileOf(handle).syncSync(),
      fstat,
      chmod(handle, mode) {
        const path = pathOf(handle);
        if (windows) chmodOnWindows(path, w(path), mode);
        else Deno.chmodSync(w(path), mode);
      },
      chown: (handle, uid, gid) =>
        Deno.chownSync(w(pathOf(handle)), uid < 0 ? null : uid, gid < 0 ? null : gid),
      setTime(handle, mtime, atime = Date.now()) {
        const times = [new Date(atime), new Date(mtime)] as const;
        if ((handle as Opened).byName) Deno.utimeSync(w(pathOf(handle)), ...times);
        else fileOf(handle).utimeSync(...times);
      },
      touch: (path, mtime) => Deno.utimeSync(w(path), new Date(mtime), new Date(mtime)),
      stat: (path) => statOrNothing(Deno.statSync, r(path)),
      lstat: (path) => lstat(r(path)),
      readLink: (path) => Deno.readLinkSync(r(path)),
      realPath(path) {
        const spelt = r(path);
        const real = Deno.realPathSync(spelt);
        permissions.learn(spelt, real);
        return real;
      },
      // A read error ends this list early, in silence. So it does in every Sync API of Deno's.
      list: (path) => Array.from(Deno.readDirSync(r(path)), (entry) => entry.name),
      mkdir(path, mode) {
        const spelt = w(path);
        if (!(windows && madePrivate(table, spelt, mode))) Deno.mkdirSync(spelt, { mode });
      },
      rmdir: (path) => Deno.removeSync(w(path)),
      unlink: (path) => Deno.removeSync(w(path)),
      removeAll: (path) => Deno.removeSync(w(path), { recursive: true }),
      rename: (from, to) => Deno.renameSync(rw(from), w(to)),
      link: (from, to) => Deno.linkSync(rw(from), rw(to)),
      symlink(path, target, type) {
        const flags = "--allow-read and --allow-write, unscoped, which it demands for any link";
        demand({ name: "read" }, flags);
        demand({ name: "write" }, flags);
        Deno.symlinkSync(target, path, { type });
      },
      copy: (from, to) => Deno.copyFileSync(r(from), w(to)),
      // Deno clones within `copyFile`, and cannot be asked to clone or else fail.
      clone: () => false,
    }),
    background: explained<BackgroundCalls>({
      async open(path, access, mode): Promise<Opened> {
        const spelt = spell(path, access);
        const file = await Deno.open(spelt, { ...opening[access], mode });
        return opened(file, path, spelt);
      },
      read: async (handle, into, at) => await fileOf(handle, at).read(into) ?? 0,
      write: (handle, bytes, at) =>
        bytes.length <= SMALL_WRITE
          ? new Promise((resolve) => resolve(fileOf(handle, at).writeSync(bytes)))
          : fileOf(handle, at).write(bytes),
      truncate: (handle, size) => fileOf(handle).truncate(size),
      sync: (handle) => fileOf(handle).sync(),
      // This one reports a read error, from Deno 2.9.
      list: (path) => Array.fromAsync(Deno.readDir(r(path)), (entry) => entry.name),
      unlink: (path) => Deno.remove(w(path)),
      rename: (from, to) => Deno.rename(rw(from), w(to)),
      copy: (from, to) => Deno.copyFile(r(from), w(to)),
    }),
    // The one trip to the thread pool that needs no permission.
    nextTurn: () => crypto.subtle.digest("SHA-256", new Uint8Array(0)),
    clock,
    keepTouching: touchThread(clock, w),
    processes: systemProcesses(denoProbe()),
  };
}
