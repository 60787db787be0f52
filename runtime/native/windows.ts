// Windows's table. The DACL and the hidden attribute pass for extended attributes.

import type { Ffi } from "./ffi.ts";
import { hasCode } from "./posix.ts";
import { type Named, systemError, type Table } from "./table.ts";
import { RIGHTS, type WindowsCalls, windowsCalls } from "./windows_calls.ts";
import { aclOf, daclIn, descriptorOf, isOwn, privateTo } from "./windows_descriptor.ts";

const ACL = "system.acl";
const HIDDEN = "user.hidden";
const ATTRIBUTE_HIDDEN = 0x2;
const ATTRIBUTE_DIRECTORY = 0x10;

function attributes(calls: WindowsCalls): Table["attributes"] {
  function acl(handle: number): Uint8Array | undefined {
    try {
      const dacl = daclIn(calls.descriptorOf(handle));
      return dacl && isOwn(dacl) ? descriptorOf(dacl) : undefined;
    } catch (error) {
      if (hasCode(error, "ENOTSUP") || hasCode(error, "EINVAL")) return undefined;
      throw error;
    }
  }
  function hidden(handle: number, { path, staged }: Named): Uint8Array | undefined {
    // Samba and Wine call a file hidden for the dot in its name, which a staged file is to lose.
    if (staged && /\\\.[^\\]*$/.test(path)) return undefined;
    return calls.attributesOf(handle) & ATTRIBUTE_HIDDEN ? Uint8Array.of(1) : undefined;
  }
  const readers = new Map([[ACL, acl], [HIDDEN, hidden]]);
  const reading = RIGHTS.readAttributes | RIGHTS.readDacl;

  function hide(path: string, bit: number): void {
    calls.withOpen(
      path,
      RIGHTS.readAttributes | RIGHTS.writeAttributes,
      (handle) =>
        calls.setAttributes(
          handle,
          (calls.attributesOf(handle) & ~(ATTRIBUTE_HIDDEN | ATTRIBUTE_DIRECTORY)) | bit,
        ),
    );
  }
  function changeAcl(path: string, name: string, change: (handle: number) => void): void {
    if (name !== ACL) throw systemError("ENOTSUP", `setting ${name}`);
    calls.withOpen(path, reading | RIGHTS.writeDacl, change);
  }

  return {
    list: (file) =>
      calls.withOpen(
        file.path,
        reading,
        (handle) => [...readers].filter(([, read]) => read(handle, file)).map(([name]) => name),
      ),
    get: (file, name) =>
      calls.withOpen(file.path, reading, (handle) => readers.get(name)?.(handle, file)),
    set({ path }, name, value) {
      if (name === HIDDEN) return hide(path, ATTRIBUTE_HIDDEN);
      changeAcl(path, name, (handle) => {
        const isDirectory = calls.attributesOf(handle) & ATTRIBUTE_DIRECTORY;
        if (!isDirectory) return calls.setDescriptor(handle, value);
        // What it already holds has inherited from the DACL that it had before.
        const dacl = daclIn(value)!;
        calls.setInheriting(handle, aclOf(dacl.entries), dacl.protected);
      });
    },
    remove({ path }, name) {
      if (name === HIDDEN) return hide(path, 0);
      changeAcl(path, name, (handle) => {
        const before = daclIn(calls.descriptorOf(handle));
        calls.setInheriting(handle, aclOf([]), false);
        if (!before || daclIn(calls.descriptorOf(handle))?.entries.length !== 0) return;
        // The directory hands nothing down, and an empty DACL would shut everyone out.
        calls.setDescriptor(handle, descriptorOf(before));
      });
    },
  };
}

function makePrivateDirectory(calls: WindowsCalls, path: string): void {
  calls.withNewDirectory(path, descriptorOf(privateTo(calls.user())), (handle) => {
    try {
      calls.withOpen(path, RIGHTS.list | RIGHTS.addFile, () => {});
    } catch (error) {
      if (!hasCode(error, "EPERM")) return;
      // A sandbox's token needs entries of its own, and a server may know us by another SID.
      calls.deleteOnClose(handle);
      throw systemError("ENOTSUP", "making a private directory");
    }
  });
}

export function tableOver(calls: WindowsCalls): Table {
  return {
    attributes: attributes(calls),
    makePrivateDirectory: (path) => makePrivateDirectory(calls, path),
  };
}

export const windowsTable = (ffi: Ffi): Table => tableOver(windowsCalls(ffi));
