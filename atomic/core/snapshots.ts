// Copies of callers' bytes. Fresh memory costs several times as much as filling it, so the calls
// under way share one buffer, which starts over whenever none of them needs it any more.

const SHARED = 4 << 20;
const LARGEST_SHARED = 64 << 10;

let shared: Uint8Array | undefined;
let used = 0;
const lent = new Set<Uint8Array>();

/** Pass the copy to `giveBack` once nothing can read it any more. */
export function borrowCopy(bytes: Uint8Array): Uint8Array {
  if (bytes.length > Math.min(LARGEST_SHARED, SHARED - used)) return new Uint8Array(bytes);
  const copy = (shared ??= new Uint8Array(SHARED)).subarray(used, used += bytes.length);
  copy.set(bytes);
  lent.add(copy);
  return copy;
}

export function giveBack(copy: Uint8Array): void {
  if (lent.delete(copy) && lent.size === 0) used = 0;
}
