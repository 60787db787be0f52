// POSIX ACLs, in the form that Linux gives them as an extended attribute. Where a file has one, the
// group bits of its mode are the ACL's mask: the most that any entry but owner and others grants.

const [OWNER, USER, OWNING_GROUP, GROUP, MASK, OTHERS] = [1, 2, 4, 8, 16, 32];
const NO_ID = 0xffffffff;

interface Entry {
  tag: number;
  bits: number;
  id: number;
}

export type Acl = readonly Entry[];

export interface Owners {
  uid: number;
  gid: number;
}

export function parseAcl(bytes: Uint8Array): Acl {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: (bytes.length - 4) >> 3 }, (_, i) => ({
    tag: view.getUint16(4 + 8 * i, true),
    bits: view.getUint16(6 + 8 * i, true),
    id: view.getUint32(8 + 8 * i, true),
  }));
}

export function formatAcl(acl: Acl): Uint8Array {
  const view = new DataView(new ArrayBuffer(4 + 8 * acl.length));
  view.setUint32(0, 2, true);
  acl.toSorted((a, b) => a.tag - b.tag || a.id - b.id).forEach(({ tag, bits, id }, i) => {
    view.setUint16(4 + 8 * i, tag, true);
    view.setUint16(6 + 8 * i, bits, true);
    view.setUint32(8 + 8 * i, id, true);
  });
  return new Uint8Array(view.buffer);
}

function bitsOf(acl: Acl, tag: number, id?: number): number | undefined {
  return acl.find((entry) => entry.tag === tag && (id === undefined || entry.id === id))?.bits;
}

/** The tags whose bits are those of the mode: the owner's, the group's and the others'. */
const modeTags = (
  acl: Acl,
): number[] => [OWNER, bitsOf(acl, MASK) === undefined ? OWNING_GROUP : MASK, OTHERS];

export function modeOfAcl(acl: Acl): number {
  return modeTags(acl).reduce((mode, tag) => mode << 3 | (bitsOf(acl, tag) ?? 0), 0);
}

/** What `chmod` makes of it. */
export function withMode(acl: Acl, mode: number): Acl {
  const tags = modeTags(acl);
  return acl.map((entry) => {
    const place = tags.indexOf(entry.tag);
    return place < 0 ? entry : { ...entry, bits: (mode >> (6 - 3 * place)) & 7 };
  });
}

/** The entries that the mask limits, with what each really grants. */
function masked(acl: Acl): Entry[] {
  const mask = bitsOf(acl, MASK) ?? 7;
  return acl.filter(({ tag }) => tag === USER || tag === OWNING_GROUP || tag === GROUP)
    .map((entry) => ({ ...entry, bits: entry.bits & mask }));
}

const common = (entries: Entry[], most: number): number =>
  entries.reduce((all, { bits }) => all & bits, most);

/** The widest mode that, without the ACL, gives nobody more than the ACL does. */
export function modeWithin(acl: Acl): number {
  const entries = masked(acl);
  const group = common(entries.filter(({ tag }) => tag !== GROUP), 7);
  const others = common(
    entries.filter(({ tag }) => tag !== OWNING_GROUP),
    bitsOf(acl, OTHERS) ?? 0,
  );
  return (modeOfAcl(acl) & 0o700) | group << 3 | others;
}

/** `mode`, less what others must lose if it empties the mask: Linux then ignores entries that deny. */
export function stillDenying(acl: Acl, mode: number): number {
  const empties = (mode & 0o070) === 0 && bitsOf(acl, MASK) !== 0;
  return empties ? mode & (0o7770 | modeWithin(acl)) : mode;
}

/** The same access for a file that has other owners: the old ones get entries by name. */
export function handedOver(acl: Acl, from: Owners, to: Owners): Acl {
  if (from.uid === to.uid && from.gid === to.gid) return acl;
  let entries = masked(acl);
  let owner = bitsOf(acl, OWNER)!;
  const others = bitsOf(acl, OTHERS)!;
  const put = (tag: number, id: number, bits: number): void => {
    entries = [...entries.filter((each) => each.tag !== tag || each.id !== id), { tag, id, bits }];
  };
  if (from.uid !== to.uid) {
    put(USER, from.uid, owner);
    owner = bitsOf(entries, USER, to.uid) ?? owner;
  }
  if (from.gid !== to.gid) {
    // Rights from two entries do not add up: one of them has to allow all that an open asks for.
    const [owning, named] = [bitsOf(entries, OWNING_GROUP)!, bitsOf(entries, GROUP, from.gid) ?? 0];
    put(GROUP, from.gid, (owning & named) === owning ? named : owning);
    // Without an entry, a member of the new group was one of the others, or in any of the groups.
    const groups = entries.filter(({ tag }) => tag === GROUP);
    put(OWNING_GROUP, NO_ID, bitsOf(entries, GROUP, to.gid) ?? common(groups, others));
  }
  // Linux ignores an ACL whose mask is empty, and with it the entries that deny.
  put(MASK, NO_ID, entries.reduce((any, { bits }) => any | bits, others));
  put(OWNER, NO_ID, owner);
  put(OTHERS, NO_ID, others);
  return entries;
}

/** NFS 4 gives every file an ACL of its own kind. This tells whether one says more than a mode can. */
export function namesAnyone(nfs4Acl: Uint8Array): boolean {
  const view = new DataView(nfs4Acl.buffer, nfs4Acl.byteOffset, nfs4Acl.length);
  for (let at = 4; at + 16 <= nfs4Acl.length;) {
    const length = view.getUint32(at + 12);
    const who = new TextDecoder().decode(nfs4Acl.subarray(at + 16, at + 16 + length));
    if (!["OWNER@", "GROUP@", "EVERYONE@"].includes(who)) return true;
    at += 16 + Math.ceil(length / 4) * 4;
  }
  return false;
}
