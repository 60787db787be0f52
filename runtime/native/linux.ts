// Linux's table, for glibc and musl.

import type { CFunction, Ffi, Integer, Parameter } from "./ffi.ts";
import {
  briefCString,
  type Check,
  checker,
  cName,
  cString,
  hasCode,
  namesIn,
  sized,
} from "./posix.ts";
import type { Named, Table } from "./table.ts";
import { writeBack } from "./linux_write_back.ts";

/** musl answers to this name too. */
const LIBC = "libc.so.6";
const AT_FDCWD = -100;
const RENAME_EXCHANGE = 2;
const ENOENT = 2;
/** For a libc that has no function of that name. */
const SYS_RENAMEAT2: Record<string, number> = { x64: 316, arm64: 276, riscv64: 276, loong64: 276 };

// deno-fmt-ignore
const CODES = {
  1: "EPERM", 2: "ENOENT", 7: "E2BIG", 9: "EBADF", 12: "ENOMEM", 13: "EACCES", 16: "EBUSY",
  17: "EEXIST", 18: "EXDEV", 20: "ENOTDIR", 21: "EISDIR", 22: "EINVAL", 28: "ENOSPC", 30: "EROFS",
  34: "ERANGE", 36: "ENAMETOOLONG", 38: "ENOSYS", 40: "ELOOP", 61: "ENODATA", 95: "ENOTSUP",
  116: "ESTALE", 122: "EDQUOT",
};

type OnFile = (file: Named, ...args: Parameters<CFunction>) => number;

function attributes(ffi: Ffi, check: Check): Table["attributes"] {
  function onFile(name: string, parameters: Parameter[], result: Integer): OnFile | undefined {
    const byPath = ffi.bind(LIBC, `l${name}`, ["bytes", ...parameters], result);
    const byFd = ffi.bind(LIBC, `f${name}`, ["int", ...parameters], result);
    return byPath && byFd &&
      (({ path, fd }, ...args) =>
        check(name, fd === undefined ? byPath(briefCString(path), ...args) : byFd(fd, ...args)));
  }
  const list = onFile("listxattr", ["bytes", "long"], "long");
  const get = onFile("getxattr", ["bytes", "bytes", "long"], "long");
  const set = onFile("setxattr", ["bytes", "bytes", "long", "int"], "int");
  const remove = onFile("removexattr", ["bytes"], "int");
  return list && get && set && remove && {
    list: (file) => namesIn(sized((into, size) => list(file, into, size))),
    get(file, name) {
      try {
        return sized((into, size) => get(file, cName(name), into, size));
      } catch (error) {
        if (hasCode(error, "ENODATA")) return undefined;
        throw error;
      }
    },
    set: (file, name, value) => void set(file, cName(name), value, value.length, 0),
    remove: (file, name) => void remove(file, cName(name)),
  };
}

function renameat2(ffi: Ffi, arch: string): CFunction | undefined {
  const parameters: Parameter[] = ["long", "bytes", "long", "bytes", "long"];
  const own = ffi.bind(LIBC, "renameat2", parameters, "int");
  const number = SYS_RENAMEAT2[arch];
  if (own || number === undefined) return own;
  const syscall = ffi.bind(LIBC, "syscall", ["long", ...parameters], "long");
  return syscall && ((...args) => syscall(number, ...args));
}

/** `readlink` looks a name up as `lstat` does, and asks nothing more of what is not a link. */
function lacks(ffi: Ffi, errno: () => number): Table["lacks"] {
  const readlink = ffi.bind(LIBC, "readlink", ["bytes", "bytes", "long"], "long");
  const into = new Uint8Array(1);
  return readlink && ((path) => readlink(briefCString(path), into, 1) < 0 && errno() === ENOENT);
}

export function linuxTable(ffi: Ffi, arch: string): Table {
  const errno = ffi.errno(LIBC, "__errno_location");
  if (!errno) return {};
  const check = checker(errno, CODES);
  const rename = renameat2(ffi, arch);
  let start: Table["startWriteBack"];
  return {
    attributes: attributes(ffi, check),
    lacks: lacks(ffi, errno),
    // Bound on first need, which a program that makes only single writes never has.
    get startWriteBack() {
      return start ??= writeBack(ffi, LIBC, check);
    },
    exchange: rename &&
      ((one, other) =>
        void check(
          "renameat2",
          rename(AT_FDCWD, cString(one), AT_FDCWD, cString(other), RENAME_EXCHANGE),
        )),
  };
}
