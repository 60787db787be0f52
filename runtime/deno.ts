// The adapter for Deno. It needs no more than read and write permission for the directory.

import { systemClock } from "./clock.ts";
import { demand, granted, PathPermissions } from "./deno_permissions.ts";
import { Failure } from "./failure.ts";
import type { Access, FileSystem, Handle, Kind, Stat } from "./file_system.ts";
import { systemProcesses } from "./processes.ts";

interface Opened {
  file: Deno.FsFile;
  path: string;
  /** Deno checks calls on an open file against its real path, which then is not permitted. */
  respelt: boolean;
}

function kindOf(info: Deno.FileInfo): Kind {
  if (info.isFile) return "file";
  if (info.isDirectory) return "directory";
  if (info.isSymlink) return "symbolic link";
  return info.isFifo ? "FIFO" : info.isSocket ? "socket" : "device";
}

function toStat(info: Deno.FileInfo): Stat {
  const mtime = info.mtime?.getTime() ?? 0;
  return {
    kind: kindOf(info),
    size: info.size,
    mode: (info.mode ?? 0o666) & 0o7777,
    uid: info.uid ?? 0,
    gid: info.gid ?? 0,
    nlink: info.nlink ?? 1,
    dev: info.dev,
    ino: info.ino ?? 0,
    mtime,
    ctime: info.ctime?.getTime() ?? mtime,
  };
}

function statOrNothing(stat: (path: string) => Deno.FileInfo, path: string): Stat | undefined {
  try {
    return toStat(stat(path));
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

const fileOf = (handle: Handle): Deno.FsFile => (handle as Opened).file;

function infoOf(handle: Handle): Deno.FileInfo {
  const { file, path, respelt } = handle as Opened;
  return respelt ? Deno.lstatSync(path) : file.statSync();
}

/** Deno has no fchmod or fchown, so make sure that the name still leads to the open file. */
function pathOf(handle: Handle): string {
  const { path } = handle as Opened;
  const named = Deno.lstatSync(path);
  const opened = infoOf(handle);
  if (!named.isSymlink && named.ino === opened.ino && named.dev === opened.dev) return path;
  throw new Failure("ESTALE", "another program replaced a file while it was being prepared");
}

export function denoFileSystem(): FileSystem {
  const windows = Deno.build.os === "windows";
  const permissions = new PathPermissions();
  const r = (path: string): string => permissions.spell("read", path);
  const w = (path: string): string => permissions.spell("write", path);
  const rw = (path: string): string => r(w(path));
  const opening: Record<Access, Deno.OpenOptions> = {
    read: { read: true },
    create: { write: true, createNew: true },
    update: { write: true },
    append: { append: true },
    // Windows flushes only a handle that may write.
    directory: { read: true, write: windows },
  };
  const spell = (path: string, access: Access): string => opening[access].read ? r(path) : w(path);
  /** Deno opens /proc only to a program that has every permission. */
  const proc = (path: string): string => {
    for (const name of ["read", "write", "net", "env", "run", "sys", "ffi"] as const) {
      demand({ name }, "--allow-all");
    }
    return path;
  };

  return {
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
    calls: {
      open(path, access, mode): Opened {
        const spelt = spell(path, access);
        const file = Deno.openSync(spelt, { ...opening[access], mode });
        return { file, path: spelt, respelt: spelt !== path };
      },
      close: (handle) => fileOf(handle).close(),
      read: (handle, into) => fileOf(handle).readSync(into) ?? 0,
      write: (handle, bytes) => fileOf(handle).writeSync(bytes),
      truncate: (handle, size) => fileOf(handle).truncateSync(size),
      sync: (handle) => fileOf(handle).syncSync(),
      fstat: (handle) => toStat(infoOf(handle)),
      chmod: (handle, mode) => Deno.chmodSync(w(pathOf(handle)), mode),
      chown: (handle, uid, gid) =>
        Deno.chownSync(w(pathOf(handle)), uid < 0 ? null : uid, gid < 0 ? null : gid),
      setTime(handle, mtime) {
        const times = [new Date(), new Date(mtime)] as const;
        if ((handle as Opened).respelt) Deno.utimeSync(pathOf(handle), ...times);
        else fileOf(handle).utimeSync(...times);
      },
      touch: (path, mtime) => Deno.utimeSync(w(path), new Date(mtime), new Date(mtime)),
      stat: (path) => statOrNothing(Deno.statSync, r(path)),
      lstat: (path) => statOrNothing(Deno.lstatSync, r(path)),
      readLink: (path) => Deno.readLinkSync(r(path)),
      realPath(path) {
        const spelt = r(path);
        const real = Deno.realPathSync(spelt);
        permissions.learn(spelt, real);
        return real;
      },
      list: (path) => Array.from(Deno.readDirSync(r(path)), (entry) => entry.name),
      mkdir: (path, mode) => Deno.mkdirSync(w(path), { mode }),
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
    },
    background: {
      async open(path, access, mode): Promise<Opened> {
        const spelt = spell(path, access);
        const file = await Deno.open(spelt, { ...opening[access], mode });
        return { file, path: spelt, respelt: spelt !== path };
      },
      read: async (handle, into) => await fileOf(handle).read(into) ?? 0,
      write: (handle, bytes) => fileOf(handle).write(bytes),
      truncate: (handle, size) => fileOf(handle).truncate(size),
      sync: (handle) => fileOf(handle).sync(),
      list: (path) => Array.fromAsync(Deno.readDir(r(path)), (entry) => entry.name),
      unlink: (path) => Deno.remove(w(path)),
      rename: (from, to) => Deno.rename(rw(from), w(to)),
      copy: (from, to) => Deno.copyFile(r(from), w(to)),
    },
    clock: systemClock(),
    processes: systemProcesses({
      linux: Deno.build.os === "linux",
      pid: Deno.pid,
      hostname() {
        demand({ name: "sys", kind: "hostname" }, "--allow-sys=hostname");
        return Deno.hostname();
      },
      readText: (path) => Deno.readTextFileSync(proc(path)),
      readLink: (path) => Deno.readLinkSync(proc(path)),
      exists(pid) {
        demand({ name: "run" }, "--allow-run");
        try {
          Deno.kill(pid, 0);
          return true;
        } catch (error) {
          if (error instanceof Deno.errors.NotFound) return false;
          throw error;
        }
      },
    }),
  };
}
