// Windows security descriptors in their self-relative form, which has offsets and no pointers.

const HEADER = 20;
const ACL_HEADER = 8;
const DACL_PRESENT = 0x4;
const AUTO_INHERIT_REQUIRED = 0x100;
const AUTO_INHERITED = 0x400;
const PROTECTED = 0x1000;
const SELF_RELATIVE = 0x8000;
const INHERITED_ENTRY = 0x10;
const FOR_FILES_AND_DIRECTORIES = 0x3;
const FILE_ALL_ACCESS = 0x1f01ff;

const SYSTEM = Uint8Array.of(1, 1, 0, 0, 0, 0, 0, 5, 18, 0, 0, 0);
const ADMINISTRATORS = Uint8Array.of(1, 2, 0, 0, 0, 0, 0, 5, 32, 0, 0, 0, 32, 2, 0, 0);

export const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export interface Dacl {
  /** Whether it takes nothing from its directory. */
  protected: boolean;
  /** Whether its inherited entries are marked as such. */
  automatic: boolean;
  entries: Uint8Array[];
}

/** Nothing for a null DACL, which allows everyone everything, as on FAT. */
export function daclIn(descriptor: Uint8Array): Dacl | undefined {
  const view = viewOf(descriptor);
  const [control, start] = [view.getUint16(2, true), view.getUint32(16, true)];
  if (!(control & DACL_PRESENT) || start === 0) return undefined;
  let end = start + ACL_HEADER;
  const entries = Array.from(
    { length: view.getUint16(start + 4, true) },
    () => descriptor.slice(end, end += view.getUint16(end + 2, true)),
  );
  return { protected: !!(control & PROTECTED), automatic: !!(control & AUTO_INHERITED), entries };
}

/** Whether it is more than what a directory handed down. An empty one allows nothing. */
export function isOwn({ protected: isProtected, entries }: Dacl): boolean {
  return isProtected || entries.length === 0 ||
    entries.some((entry) => !(entry[1]! & INHERITED_ENTRY));
}

export function aclOf(entries: Uint8Array[]): Uint8Array {
  const acl = new Uint8Array(entries.reduce((size, { length }) => size + length, ACL_HEADER));
  // Entries of the types 5 to 8, 11 and 12 name an object type, and need the later revision.
  acl[0] = entries.some(([type]) => [5, 6, 7, 8, 11, 12].includes(type!)) ? 4 : 2;
  viewOf(acl).setUint16(2, acl.length, true);
  viewOf(acl).setUint16(4, entries.length, true);
  entries.reduce((at, entry) => (acl.set(entry, at), at + entry.length), ACL_HEADER);
  return acl;
}

/** Equal DACLs give equal bytes. */
export function descriptorOf(dacl: Dacl): Uint8Array {
  const acl = aclOf(dacl.entries);
  const descriptor = new Uint8Array(HEADER + acl.length);
  // Windows clears the second of these flags unless it is given both.
  const automatic = dacl.automatic ? AUTO_INHERIT_REQUIRED | AUTO_INHERITED : 0;
  const control = SELF_RELATIVE | DACL_PRESENT | automatic | (dacl.protected ? PROTECTED : 0);
  descriptor[0] = 1;
  viewOf(descriptor).setUint16(2, control, true);
  viewOf(descriptor).setUint32(16, HEADER, true);
  descriptor.set(acl, HEADER);
  return descriptor;
}

/**
 * Everyone may pass through any directory, so a closed one hides nothing whose name is known. Its
 * entries must be handed down to all in it.
 */
export function privateTo(user: Uint8Array): Dacl {
  const entries = [user, SYSTEM, ADMINISTRATORS].map((sid) => {
    const entry = Uint8Array.of(
      0,
      FOR_FILES_AND_DIRECTORIES,
      8 + sid.length,
      0,
      0,
      0,
      0,
      0,
      ...sid,
    );
    viewOf(entry).setUint32(4, FILE_ALL_ACCESS, true);
    return entry;
  });
  return { protected: true, automatic: true, entries };
}
