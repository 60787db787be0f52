// Refuses a text whose value would not fit the heap, before anything of it is built. The sizes are
// V8's, in bytes, on a 64-bit machine.

import { Failure } from "../../../runtime/failure.ts";
import { heapLimit } from "../../../runtime/heap.ts";
import type { Census } from "./scan.ts";

/** Fits any heap, so the runtime need not be asked. */
const TRIFLE = 8 << 20;
/** For the program itself. */
const RESERVE = 8 << 20;
/** V8 aborts at a longer array, whatever its heap. */
const LONGEST_ARRAY = 2 ** 27 - 3;
/** Beyond this V8 numbers all of an object's keys anew for each one that it adds. */
const WIDEST_OBJECT = 2 ** 23 - 2;
/** V8's limit. */
const LARGEST_MAP = 2 ** 24;

function tooLarge(why: string): Failure {
  return new Failure("EFBIG", `${why}; split the file, or use a streaming parser or a database`);
}

function claim(bytes: number): void {
  if (bytes < TRIFLE || bytes + RESERVE < heapLimit()) return;
  const limit = Math.round(heapLimit() / 2 ** 20);
  throw new Failure(
    "EFBIG",
    `its JSON would not fit the JavaScript heap of ${limit} MiB; ` +
      "split the file, or raise the limit with V8's --max-old-space-size",
  );
}

function checkLength({ longestArray }: Census): void {
  if (longestArray <= LONGEST_ARRAY || heapLimit() === Infinity) return;
  throw tooLarge(`it has an array of ${longestArray} elements, which is more than V8 can hold`);
}

/** Goes by the least that the value can take, so that it refuses nothing that could be read. */
export function checkReadable(census: Census): void {
  const { values, arrays, objects, emptyObjects } = census;
  checkLength(census);
  claim(8 * values + 32 * arrays + 24 * objects + 32 * emptyObjects);
}

/** The heap that an update takes. It goes by the most that the value can take. */
export class UpdateBudget {
  #length: number;
  #characterSize: number;
  #bytes = 0;

  constructor(text: string) {
    this.#length = text.length;
    this.#characterSize = /[^\0-\xff]/.test(text) ? 2 : 1;
  }

  check(census: Census): void {
    const { values, arrays, objects, keys, digitKeys, strings, doubles, widestObject } = census;
    checkLength(census);
    if (widestObject > WIDEST_OBJECT && heapLimit() < Infinity) {
      throw tooLarge(`it has an object of ${widestObject} keys, which is more than V8 can hold`);
    }
    // The old text, the new one, and the strings in the value.
    const texts = this.#characterSize * (2 * this.#length + census.characters);
    // Each key may give its object a hidden class of its own, or a sparse list of elements.
    const ofKeys = 144 * keys + 160 * digitKeys + 64 * widestObject;
    const nodes = 72 * arrays + 80 * objects;
    this.#bytes = texts + ofKeys + nodes + 10 * values + 24 * strings + 16 * doubles;
    claim(this.#bytes);
  }

  /** For a `Map` of so many entries, whose keys have so many characters. */
  checkMap(entries: number, characters: number): void {
    if (entries >= LARGEST_MAP) throw tooLarge("the update changes too many elements of one array");
    claim(this.#bytes + 112 * entries + this.#characterSize * characters);
  }
}
