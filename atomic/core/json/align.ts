// Pairs the members of a new array or object with those of the old one.

import type { Member } from "./parse.ts";

/** A member to write, and the index of the old member whose place it takes. */
export interface Slot {
  key: string;
  value: unknown;
  from?: number | undefined;
  /** An earlier member with the same key as a later one. Parsers ignore it, so it just stays. */
  shadowed?: boolean;
}

/** An element takes the place of the same one, wherever that was, or else of the one at its index. */
export function alignArray(slots: Slot[], members: Member[]): void {
  const free = new Map<unknown, number[]>();
  for (let i = members.length - 1; i >= 0; i--) {
    const { value } = members[i]!.node;
    if (i < slots.length && slots[i]!.value === value) slots[i]!.from = i;
    else if (!free.get(value)?.push(i)) free.set(value, [i]);
  }
  if (free.size === 0) return;
  const taken = new Set(slots.map((slot) => slot.from ??= free.get(slot.value)?.pop()));
  for (const [i, slot] of slots.entries()) if (i < members.length && !taken.has(i)) slot.from ??= i;
}

export function alignObject(slots: Slot[], members: Member[]): void {
  const places = new Map(members.map(({ key }, i) => [key!, i]));
  for (const slot of slots) slot.from = places.get(slot.key);
  if (places.size === members.length && !members.some(({ key }) => /^\d+$/.test(key!))) return;
  // JavaScript has put such keys in an order of its own, so the file's order is the one to keep.
  const kept = new Set(slots.map(({ key }) => key));
  for (const [from, { key = "" }] of members.entries()) {
    const shadowed = places.get(key) !== from && kept.has(key);
    if (shadowed) slots.push({ key, value: null, from, shadowed });
  }
  slots.sort((a, b) => (a.from ?? members.length) - (b.from ?? members.length));
}
