// Pairs the members of a new array or object with those of the old one.

import { type Members, NONE } from "./members.ts";
import { checkMap } from "./memory.ts";
import { SHADOWED, type Slots } from "./slots.ts";
import { isSnapshot } from "./snapshot.ts";

/** How elements are told apart: those with the same mark are the same. `undefined` is like none. */
interface Marks {
  ofSlot(i: number): unknown;
  ofMember(i: number): unknown;
  same(slot: number, member: number): boolean;
}

function byIdentity({ values }: Slots, members: Members): Marks {
  return {
    ofSlot: (i) => values[i],
    ofMember: (i) => members.value(i),
    same: (slot, member) => members.value(member) === values[slot],
  };
}

/** Recognises the copy of an array or object. */
function byContent({ values }: Slots, members: Members): Marks {
  const ofSlot = (i: number): string | undefined => {
    try {
      return typeof values[i] === "object" ? JSON.stringify(values[i]) : undefined;
    } catch {
      // A cycle or a bigint was not in the file. The printer deals with it.
      return undefined;
    }
  };
  const ofMember = (i: number): string | undefined =>
    isSnapshot(members.values[i]) ? JSON.stringify(members.values[i]) : undefined;
  return { ofSlot, ofMember, same: (slot, member) => isSame(ofSlot(slot), ofMember(member)) };
}

/**
 * Recognises a changed copy of an object by its name: the first key, such as `"name"` or `"id"`,
 * under which the first two old objects have different strings.
 */
function byName({ values }: Slots, members: Members): Marks {
  const first = members.values[0];
  const tells = (key: string): boolean =>
    textAt(first, key) !== undefined && textAt(first, key) !== textAt(members.values[1], key);
  // An object with more keys is no record, and searching it would take long.
  const key = isSnapshot(first) ? first.keys?.slice(0, 16).find(tells) : undefined;
  const ofSlot = (i: number): unknown =>
    key === undefined ? undefined : (values[i] as Record<string, unknown> | null)?.[key];
  const ofMember = (i: number): unknown => textAt(members.values[i], key);
  return { ofSlot, ofMember, same: (slot, member) => isSame(ofSlot(slot), ofMember(member)) };
}

function textAt(old: unknown, key: string | undefined): string | undefined {
  const value = isSnapshot(old) && old.keys ? old.values[old.keys.indexOf(key!)] : undefined;
  return typeof value === "string" ? value : undefined;
}

const isSame = (mark: unknown, other: unknown): boolean => mark !== undefined && mark === other;

/** The slots and members of an array, from the first that differ. */
class Pairing {
  #from: Int32Array;
  #members: Members;
  #first: number;
  #slotCount: number;
  #taken: Uint8Array;
  #freeSlots: number;
  #freeMembers: number;

  constructor({ from }: Slots, members: Members, first: number) {
    this.#from = from.items;
    this.#members = members;
    this.#first = first;
    this.#slotCount = from.length;
    this.#taken = new Uint8Array(members.count);
    this.#freeSlots = from.length - first;
    this.#freeMembers = members.count - first;
  }

  get isDone(): boolean {
    return this.#freeSlots === 0 || this.#freeMembers === 0;
  }

  /** Whether what is left can be paired in more than one way. */
  get hasChoice(): boolean {
    return this.#freeSlots * this.#freeMembers > 1;
  }

  #free(slot: number, member: number): boolean {
    return this.#from[slot] === NONE && member >= this.#first && this.#taken[member] === 0;
  }

  #pair(slot: number, member: number): void {
    this.#from[slot] = member;
    this.#taken[member] = 1;
    this.#freeSlots--;
    this.#freeMembers--;
  }

  /** Pairs the same elements: those at the end, those at one index, and then the rest in order. */
  pairSame(marks: Marks): void {
    const shift = this.#members.count - this.#slotCount;
    for (let i = this.#slotCount - 1; shift !== 0 && i >= this.#first; i--) {
      if (this.#from[i] === i + shift) continue;
      if (!this.#free(i, i + shift) || !marks.same(i, i + shift)) break;
      this.#pair(i, i + shift);
    }
    for (let i = this.#first; i < this.#slotCount && !this.isDone; i++) {
      if (this.#free(i, i) && marks.same(i, i)) this.#pair(i, i);
    }
    if (!this.isDone) this.#pairMoved(marks);
  }

  #pairMoved(marks: Marks): void {
    const { count, document: { heap } } = this.#members;
    // The first free member with each mark, and for each member the next with the same one.
    const heads = new Map<unknown, number>();
    const next = new Int32Array(count);
    for (let i = count - 1, characters = 0; i >= this.#first; i--) {
      const mark = this.#taken[i] ? undefined : marks.ofMember(i);
      if (mark === undefined) continue;
      next[i] = heads.get(mark) ?? NONE;
      if (next[i] === NONE) {
        characters += typeof mark === "string" ? mark.length : 0;
        checkMap(heap, heads.size, characters);
      }
      heads.set(mark, i);
    }
    for (let i = this.#first; i < this.#slotCount; i++) {
      if (this.#from[i] !== NONE) continue;
      const mark = marks.ofSlot(i);
      const member = heads.get(mark) ?? NONE;
      if (member === NONE) continue;
      this.#pair(i, member);
      heads.set(mark, next[member]!);
    }
  }

  /** Gives each slot that is left the member after its neighbour's. */
  pairByNeighbour(): void {
    for (let i = this.#first; i < this.#slotCount; i++) {
      if (i > 0 && this.#from[i - 1] === NONE) continue;
      const member = i === 0 ? 0 : this.#from[i - 1]! + 1;
      if (this.#free(i, member)) this.#pair(i, member);
    }
  }

  pairByIndex(): void {
    for (let i = this.#first; i < this.#slotCount; i++) if (this.#free(i, i)) this.#pair(i, i);
  }
}

/** An element takes the place of the same one, wherever that was, or else of the one at its index. */
export function alignArray(slots: Slots, members: Members): void {
  const { values, from } = slots;
  const shorter = Math.min(values.length, members.count);
  let first = 0;
  for (; first < shorter && members.value(first) === values[first]; first++) {
    from.items[first] = first;
  }
  if (first === shorter) return;
  const pairing = new Pairing(slots, members, first);
  pairing.pairSame(byIdentity(slots, members));
  if (pairing.isDone) return;
  // A wrong pair would put a comment on the wrong element, so here a closer look is worth its time.
  if (members.hasExtras()) {
    if (pairing.hasChoice) pairing.pairSame(byContent(slots, members));
    if (pairing.hasChoice) pairing.pairSame(byName(slots, members));
    pairing.pairByNeighbour();
  }
  pairing.pairByIndex();
}

export function alignObject(slots: Slots, members: Members): void {
  const keys = slots.keys!;
  const { items: from } = slots.from;
  let first = 0;
  for (; first < keys.length && first < members.count; first++) {
    if (members.keys[first] !== keys[first]) break;
    from[first] = first;
  }
  if (first === members.count) return;
  const places = new Map<string, number>();
  let numbered = false;
  for (let i = 0; i < members.count; i++) {
    const key = members.keys[i]!;
    places.set(key, i);
    numbered ||= key.charCodeAt(0) <= 0x39 && /^\d+$/.test(key);
  }
  for (let i = 0; i < keys.length; i++) from[i] = places.get(keys[i]!) ?? NONE;
  // JavaScript has put such keys in an order of its own, so the file's order is the one to keep.
  if (numbered || places.size < members.count) restoreOrder(slots, members, places);
}

/** `places` has the last member with each key. */
function restoreOrder(slots: Slots, members: Members, places: Map<string, number>): void {
  const { keys = [], values, from } = slots;
  const slotOf: number[] = new Array(members.count).fill(NONE);
  const added: number[] = [];
  for (let i = 0; i < keys.length; i++) {
    if (from.items[i] === NONE) added.push(i);
    else slotOf[from.items[i]!] = i;
  }
  const orderedKeys: string[] = [];
  const orderedValues: unknown[] = [];
  from.length = 0;
  const add = (slot: number, value: unknown, member: number): void => {
    orderedKeys.push(keys[slot]!);
    orderedValues.push(value);
    from.push(member);
  };
  for (let i = 0; i < members.count; i++) {
    const own = slotOf[i]!;
    const slot = own === NONE ? slotOf[places.get(members.keys[i]!)!]! : own;
    if (slot !== NONE) add(slot, own === NONE ? SHADOWED : values[slot], i);
  }
  for (const slot of added) add(slot, values[slot], NONE);
  slots.keys = orderedKeys;
  slots.values = orderedValues;
}
