// Where the arrays, objects and numbers of a text stand. An object for each would take many times
// the memory of the value itself, so these are lists of offsets, and the members of an array or
// object are found again when they are needed.

import { Ints } from "./ints.ts";

const START = 0;
const END = 1;
const PLACE = 2;
const LAST_END = 3;
const NEXT = 4;
const FIELDS = 5;

/** A node is an array or an object. Nodes are numbered in the order in which they open. */
export class Outline {
  /** Where each number starts that a double holds for certain, and where each other one does. */
  readonly shortNumbers: Ints = new Ints();
  readonly longNumbers: Ints = new Ints();
  #nodes = new Ints();
  #count = 0;

  get count(): number {
    return this.#count;
  }

  open(start: number, place: number): number {
    for (let i = 0; i < FIELDS; i++) this.#nodes.push(0);
    this.#nodes.items[this.#count * FIELDS + START] = start;
    this.#nodes.items[this.#count * FIELDS + PLACE] = place;
    return this.#count++;
  }

  close(node: number, lastEnd: number, end: number): void {
    const { items } = this.#nodes;
    items[node * FIELDS + LAST_END] = lastEnd;
    items[node * FIELDS + END] = end;
    items[node * FIELDS + NEXT] = this.#count;
  }

  start(node: number): number {
    return this.#nodes.items[node * FIELDS + START]!;
  }

  end(node: number): number {
    return this.#nodes.items[node * FIELDS + END]!;
  }

  /** Its index in an array, or where its key starts in an object. */
  place(node: number): number {
    return this.#nodes.items[node * FIELDS + PLACE]!;
  }

  /** Where its last member ends, or else its opening bracket. */
  lastEnd(node: number): number {
    return this.#nodes.items[node * FIELDS + LAST_END]!;
  }

  /** The first node that is not inside it. */
  next(node: number): number {
    return this.#nodes.items[node * FIELDS + NEXT]!;
  }
}
