// Windows's calls on files. Each of these returns its own status. `GetLastError` would be a second
// trip through the FFI, and the runtime may overwrite the value on the way.

import { WINDOWS } from "../paths.ts";
import type { CFunction, Ffi, Integer, Parameter } from "./ffi.ts";
import { systemError } from "./table.ts";
import { viewOf } from "./windows_descriptor.ts";

/** An open that asks for none of the first three rights meets no sharing violation. */
export const RIGHTS = {
  list: 0x1,
  addFile: 0x2,
  delete: 0x10000,
  readAttributes: 0x80,
  writeAttributes: 0x100,
  readDacl: 0x20000,
  writeDacl: 0x40000,
};
const SYNCHRONIZE = 0x100000;
const SHARE_ALL = 7;
const CASE_INSENSITIVE = 0x40;
const [OPEN, CREATE] = [1, 2];
const [DIRECTORY, SYNCHRONOUS, REPARSE_POINT] = [0x1, 0x20, 0x200000];
const [BASIC_INFORMATION, DISPOSITION_INFORMATION] = [4, 13];
const ATTRIBUTE_NORMAL = 0x80;
const DACL = 0x4;
const [PROTECTED_DACL, UNPROTECTED_DACL] = [1 << 31, 1 << 29];
const FILE_OBJECT = 1;
const [PROCESS_TOKEN, TOKEN_USER] = [-4, 1];
/** An ACL's size has 16 bits. */
const LARGEST_DESCRIPTOR = 20 + 0x10000;

/** By Win32 error, and as Node names them. */
// deno-fmt-ignore
const CODES: Record<number, string> = {
  1: "ENOTSUP", 2: "ENOENT", 3: "ENOENT", 5: "EPERM", 8: "ENOMEM", 19: "EROFS", 32: "EBUSY",
  50: "ENOTSUP", 80: "EEXIST", 87: "EINVAL", 112: "ENOSPC", 120: "ENOTSUP", 123: "ENOENT",
  161: "ENOENT", 183: "EEXIST", 206: "ENAMETOOLONG", 267: "ENOTDIR", 1295: "EDQUOT",
  1307: "EINVAL", 1314: "EPERM", 1336: "EINVAL", 1337: "EINVAL", 1338: "EINVAL", 1350: "ENOTSUP",
  1921: "ELOOP",
};

/** UTF-16 as it stands, since a name may hold half of a surrogate pair. */
function wide(text: string): Uint8Array {
  const units = Uint16Array.from({ length: text.length }, (_, i) => text.charCodeAt(i));
  return new Uint8Array(units.buffer);
}

/** The kernel's `\??\` is Win32's `\\?\`. Deno's permissions may have had that taken off. */
export const kernelPath = (path: string): string => `\\??\\${WINDOWS.adopt(path).slice(4)}`;

export interface WindowsCalls {
  /** Opens `path`, and not what it links to, for the time that `use` runs. */
  withOpen<T>(path: string, rights: number, use: (handle: number) => T): T;
  /** The same for a new directory, which has `descriptor` from its first moment. */
  withNewDirectory(path: string, descriptor: Uint8Array, use: (handle: number) => void): void;
  deleteOnClose(handle: number): void;
  attributesOf(handle: number): number;
  setAttributes(handle: number, attributes: number): void;
  descriptorOf(handle: number): Uint8Array;
  /** Stores the DACL as it is given. */
  setDescriptor(handle: number, descriptor: Uint8Array): void;
  /** Adds what the directory above hands down, unless `isProtected`, and updates all below. */
  setInheriting(handle: number, acl: Uint8Array, isProtected: boolean): void;
  /** The SID of this process's user. */
  user(): Uint8Array;
}

/** Throws if a function is missing. Every Windows since 8 has them all. */
export function windowsCalls(ffi: Ffi): WindowsCalls {
  function bind(dll: string, name: string, takes: Parameter[], gives: Integer = "int"): CFunction {
    // Under Wine, koffi hangs in a system call that has few arguments. Spare ones do no harm.
    const spare = Array.from({ length: name.startsWith("Nt") ? 6 - takes.length : 0 }, () => 0);
    const call = ffi.bind(
      `${dll}.dll`,
      name,
      [...takes, ...spare.map(() => "long" as const)],
      gives,
    );
    if (!call) throw systemError("ENOSYS", name);
    return (...args) => call(...args, ...spare);
  }
  const win32Error = bind("ntdll", "RtlNtStatusToDosError", ["int"]);
  function check(name: string, error: number): void {
    if (error !== 0) throw systemError(CODES[error] ?? "EIO", name);
  }
  function nt(name: string, ...takes: Parameter[]): (...args: Parameters<CFunction>) => void {
    const call = bind("ntdll", name, takes);
    return (...args) => {
      const status = call(...args);
      if (status < 0) check(name, win32Error(status));
    };
  }
  // Deno closes a library after the lookup. Only ntdll and kernel32 are sure to stay without this.
  bind("kernel32", "LoadLibraryW", ["bytes"], "long")(wide("advapi32.dll\0"));
  const allocate = bind("kernel32", "LocalAlloc", ["int", "long"], "long");
  const free = bind("kernel32", "LocalFree", ["long"], "long");
  const copy = bind("ntdll", "RtlMoveMemory", ["long", "bytes", "long"]);
  const close = bind("ntdll", "NtClose", ["long"]);
  // deno-fmt-ignore
  const create = nt(
    "NtCreateFile", "bytes", "int", "long", "bytes", "long", "int", "int", "int", "int", "long", "int",
  );
  const query = nt("NtQueryInformationFile", "long", "bytes", "bytes", "int", "int");
  const set = nt("NtSetInformationFile", "long", "bytes", "bytes", "int", "int");
  const querySecurity = nt("NtQuerySecurityObject", "long", "int", "bytes", "int", "bytes");
  const setSecurity = nt("NtSetSecurityObject", "long", "int", "bytes");
  const queryToken = nt("NtQueryInformationToken", "long", "int", "bytes", "int", "bytes");
  // deno-fmt-ignore
  const setSecurityInfo = bind(
    "advapi32", "SetSecurityInfo", ["long", "int", "int", "long", "long", "bytes", "long"],
  );
  /** For the results that nothing reads: an IO_STATUS_BLOCK, or a length. */
  const unread = new Uint8Array(16);
  const queried = new Uint8Array(LARGEST_DESCRIPTOR);

  /** OBJECT_ATTRIBUTES holds pointers, so it and what they lead to are put in the system's heap. */
  function open(path: string, rights: number, descriptor?: Uint8Array): number {
    const name = wide(kernelPath(path));
    if (name.length > 0xfffe) throw systemError("ENAMETOOLONG", "NtCreateFile");
    const [stringAt, descriptorAt] = [48, 64];
    const nameAt = descriptorAt + (descriptor?.length ?? 0);
    const block = new Uint8Array(nameAt + name.length);
    const address = allocate(0, block.length);
    if (address === 0) throw systemError("ENOMEM", "LocalAlloc");
    try {
      const view = viewOf(block);
      const point = (at: number, to: number): void =>
        view.setBigUint64(at, BigInt(address + to), true);
      view.setUint32(0, stringAt, true);
      point(16, stringAt);
      view.setUint32(24, CASE_INSENSITIVE, true);
      if (descriptor) point(32, descriptorAt);
      for (const at of [stringAt, stringAt + 2]) view.setUint16(at, name.length, true);
      point(stringAt + 8, nameAt);
      block.set(descriptor ?? [], descriptorAt);
      block.set(name, nameAt);
      copy(address, block, block.length);
      const [how, kind] = descriptor ? [CREATE, DIRECTORY] : [OPEN, 0];
      const options = kind | SYNCHRONOUS | REPARSE_POINT;
      const handle = new Uint8Array(8);
      create(handle, rights | SYNCHRONIZE, address, unread, 0, 0, SHARE_ALL, how, options, 0, 0);
      return Number(viewOf(handle).getBigInt64(0, true));
    } finally {
      free(address);
    }
  }

  function closing<T>(handle: number, use: (handle: number) => T): T {
    try {
      return use(handle);
    } finally {
      close(handle);
    }
  }

  return {
    withOpen: (path, rights, use) => closing(open(path, rights), use),
    withNewDirectory: (path, descriptor, use) =>
      closing(open(path, RIGHTS.delete, descriptor), use),
    deleteOnClose: (handle) => set(handle, unread, Uint8Array.of(1), 1, DISPOSITION_INFORMATION),
    attributesOf(handle) {
      const basic = new Uint8Array(40);
      query(handle, unread, basic, basic.length, BASIC_INFORMATION);
      return viewOf(basic).getUint32(32, true);
    },
    setAttributes(handle, attributes) {
      // A field of 0 stays as it is: the four times, but also the attributes.
      const basic = new Uint8Array(40);
      viewOf(basic).setUint32(32, (attributes & ~ATTRIBUTE_NORMAL) || ATTRIBUTE_NORMAL, true);
      set(handle, unread, basic, basic.length, BASIC_INFORMATION);
    },
    descriptorOf(handle) {
      const length = new Uint8Array(4);
      querySecurity(handle, DACL, queried, queried.length, length);
      return queried.slice(0, viewOf(length).getUint32(0, true));
    },
    setDescriptor: (handle, descriptor) => setSecurity(handle, DACL, descriptor),
    setInheriting(handle, acl, isProtected) {
      const what = DACL | (isProtected ? PROTECTED_DACL : UNPROTECTED_DACL);
      check("SetSecurityInfo", setSecurityInfo(handle, FILE_OBJECT, what, 0, 0, acl, 0));
    },
    user() {
      // The SID follows the 16 bytes that point to it, and has at most 15 parts of 4 bytes.
      const answer = new Uint8Array(16 + 8 + 60);
      queryToken(PROCESS_TOKEN, TOKEN_USER, answer, answer.length, unread);
      return answer.slice(16, 16 + 8 + 4 * answer[17]!);
    },
  };
}
