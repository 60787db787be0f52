// The table of macOS. Its extended ACL passes for one more extended attribute.

import type { CFunction, Ffi, Integer, Parameter } from "./ffi.ts";
import { type Check, checker, cName, cString, hasCode, namesIn, sized } from "./posix.ts";
import { type Named, systemError, type Table } from "./table.ts";

const LIBC = "/usr/lib/libSystem.B.dylib";
const XATTR_NOFOLLOW = 1;
const ACL_TYPE_EXTENDED = 0x100;
const RENAME_SWAP = 2;
const F_FULLFSYNC = 51;

const ACL = "system.acl";
const COMPRESSION = "com.apple.decmpfs";
const RESOURCE_FORK = "com.apple.ResourceFork";
/** The sizes in an ACL's external form, which is big-endian. */
const [ACL_HEADER, ACL_ENTRY] = [44, 24];
const [KIND, DENY, ONLY_INHERIT, DELETE] = [0xf, 2, 0x100, 0x10];
const EVERYONE = [0xabcdefab, 0xcdefabcd, 0xefabcdef, 12];

// deno-fmt-ignore
const CODES = {
  1: "EPERM", 2: "ENOENT", 4: "EINTR", 7: "E2BIG", 9: "EBADF", 12: "ENOMEM", 13: "EACCES",
  16: "EBUSY", 17: "EEXIST", 18: "EXDEV", 19: "ENOTSUP", 20: "ENOTDIR", 21: "EISDIR", 22: "EINVAL",
  25: "ENOTSUP", 28: "ENOSPC", 30: "EROFS", 34: "ERANGE", 45: "ENOTSUP", 62: "ELOOP",
  63: "ENAMETOOLONG", 69: "EDQUOT", 70: "ESTALE", 78: "ENOTSUP", 93: "ENODATA", 102: "ENOTSUP",
};
const REFUSED = ["ENOTSUP", "EINVAL", "EPERM", "EACCES"];

/** Nothing if the call fails with one of `codes`. */
function unless<T>(codes: string[], call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (codes.some((code) => hasCode(error, code))) return undefined;
    throw error;
  }
}

type OnFile = (file: Named, ...args: Parameters<CFunction>) => number;

function onFile(
  ffi: Ffi,
  [pathName, fdName]: [string, string],
  parameters: Parameter[],
  result: Integer,
): OnFile | undefined {
  const byPath = ffi.bind(LIBC, pathName, ["bytes", ...parameters], result);
  const byFd = ffi.bind(LIBC, fdName, ["int", ...parameters], result);
  return byPath && byFd &&
    (({ path, fd }, ...args) =>
      fd === undefined ? byPath(cString(path), ...args) : byFd(fd, ...args));
}

/** With such an entry a staged file could be neither renamed nor removed. */
function forbidsDeleting(acl: Uint8Array): boolean {
  const view = new DataView(acl.buffer, acl.byteOffset, acl.length);
  for (let at = ACL_HEADER; at + ACL_ENTRY <= acl.length; at += ACL_ENTRY) {
    const word = (i: number): number => view.getUint32(at + 4 * i);
    const denies = (word(4) & (KIND | ONLY_INHERIT)) === DENY && (word(5) & DELETE) !== 0;
    if (denies && EVERYONE.every((part, i) => part === word(i))) return true;
  }
  return false;
}

interface Acls {
  get(file: Named): Uint8Array | undefined;
  /** No value takes every entry away. */
  set(file: Named, value?: Uint8Array): void;
}

function acls(ffi: Ffi, check: Check): Acls | undefined {
  const get = onFile(ffi, ["acl_get_link_np", "acl_get_fd_np"], ["int"], "long");
  const setByPath = ffi.bind(LIBC, "acl_set_link_np", ["bytes", "int", "long"], "int");
  const setByFd = ffi.bind(LIBC, "acl_set_fd_np", ["int", "long", "int"], "int");
  const size = ffi.bind(LIBC, "acl_size", ["long"], "long");
  const toBytes = ffi.bind(LIBC, "acl_copy_ext", ["bytes", "long", "long"], "long");
  const fromBytes = ffi.bind(LIBC, "acl_copy_int", ["bytes"], "long");
  const empty = ffi.bind(LIBC, "acl_init", ["int"], "long");
  const free = ffi.bind(LIBC, "acl_free", ["long"], "int");
  if (!(get && setByPath && setByFd && size && toBytes && fromBytes && empty && free)) return;
  const holding = <T>(call: string, acl: number, use: (acl: number) => T): T => {
    check(call, acl === 0 ? -1 : 0);
    // A pointer with a tag in its top byte does not survive as a number.
    if (!Number.isSafeInteger(acl)) throw systemError("ENOTSUP", call);
    try {
      return use(acl);
    } finally {
      free(acl);
    }
  };
  return {
    // ENOENT also means that the file has no ACL.
    get: (file) =>
      unless(
        ["ENOENT", "ENOTSUP", "EINVAL"],
        () =>
          holding("acl_get", get(file, ACL_TYPE_EXTENDED), (acl) => {
            const bytes = new Uint8Array(check("acl_size", size(acl)));
            check("acl_copy_ext", toBytes(bytes, acl, bytes.length));
            return bytes.length > ACL_HEADER ? bytes : undefined;
          }),
      ),
    set({ path, fd }, value) {
      if (value && forbidsDeleting(value)) throw systemError("ENOTSUP", "acl_set");
      holding("acl_copy_int", value ? fromBytes(value) : empty(0), (acl) =>
        check(
          "acl_set",
          fd === undefined
            ? setByPath(cString(path), ACL_TYPE_EXTENDED, acl)
            : setByFd(fd, acl, ACL_TYPE_EXTENDED),
        ));
    },
  };
}

function attributes(ffi: Ffi, check: Check): Table["attributes"] {
  function xattr(name: string, parameters: Parameter[], result: Integer): OnFile | undefined {
    const call = onFile(ffi, [name, `f${name}`], [...parameters, "int"], result);
    // The calls on a descriptor refuse the option.
    return call &&
      ((file, ...args) =>
        check(name, call(file, ...args, file.fd === undefined ? XATTR_NOFOLLOW : 0)));
  }
  const list = xattr("listxattr", ["bytes", "long"], "long");
  const get = xattr("getxattr", ["bytes", "bytes", "long", "int"], "long");
  const set = xattr("setxattr", ["bytes", "bytes", "long", "int"], "int");
  const remove = xattr("removexattr", ["bytes"], "int");
  const acl = acls(ffi, check);
  return list && get && set && remove && acl && {
    list(file) {
      const names = unless(REFUSED, () => namesIn(sized((into, size) => list(file, into, size))));
      // These two hold a compressed file's old content. Any other file's fork outlasts a write.
      const left = names?.includes(COMPRESSION) ? [ACL, COMPRESSION, RESOURCE_FORK] : [ACL];
      const kept = names?.filter((name) => !left.includes(name)) ?? [];
      return acl.get(file) ? [ACL, ...kept] : kept;
    },
    get: (file, name) =>
      name === ACL ? acl.get(file) : unless(
        ["ENODATA", ...REFUSED],
        () => sized((into, size) => get(file, cName(name), into, size, 0)),
      ),
    set: (file, name, value) =>
      name === ACL ? acl.set(file, value) : void set(file, cName(name), value, value.length, 0),
    remove: (file, name) => name === ACL ? acl.set(file) : void remove(file, cName(name)),
  };
}

export function darwinTable(ffi: Ffi): Table {
  const errno = ffi.errno(LIBC, "__error");
  if (!errno) return {};
  const check = checker(errno, CODES);
  const rename = ffi.bind(LIBC, "renamex_np", ["bytes", "bytes", "int"], "int");
  // It is variadic, which is safe on arm64 only because this command takes no third argument.
  const fcntl = ffi.bind(LIBC, "fcntl", ["int", "int"], "int");
  return {
    attributes: attributes(ffi, check),
    exchange: rename &&
      ((one, other) => void check("renamex_np", rename(cString(one), cString(other), RENAME_SWAP))),
    flushDrive: fcntl && ((fd) => {
      const flush = (): number =>
        unless(REFUSED, () => check("fcntl", fcntl(fd, F_FULLFSYNC))) ?? 0;
      while (unless(["EINTR"], flush) === undefined);
    }),
  };
}
