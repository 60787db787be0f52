// Refuses a text whose value may not fit the heap, before anything of it is built. The sizes are
// upper bounds for V8 on a 64-bit machine, in bytes.

import { Failure } from "../../../runtime/failure.ts";
import { heapLimit } from "../../../runtime/heap.ts";
import { DEEPEST } from "./outline.ts";
import * as tokens from "./tokens.ts";

const { COLON, COMMA, MINUS, QUOTE, SLASH } = tokens;
const { closes, commentEnd, isDigit, opens, stringEnd, wordEnd } = tokens;

/** `texts` counts the copies of the text, and `wideKey` is for each key of a hash table. */
const READ = { texts: 3, node: 64, member: 8, key: 0, wideKey: 96 };
/** An update has a snapshot too, the new text, and the lists that pair old members with new. */
const UPDATE = { texts: 4, node: 224, member: 24, key: 16, wideKey: 224 };
const STRING = 24;
const DOUBLE = 16;
/** A key that gives its object a hidden class of its own, or a sparse list of elements. */
const ODD_KEY = 176;
/** An object with this many keys is a hash table. */
const WIDE = 128;
/** V8 stops sharing hidden classes when one has some 1,500 successors. */
const SHARED_CLASSES = 1024;
/** No text takes more for each of its characters. */
const WORST = 160;
/** Fits any heap, so the runtime need not be asked. */
const TRIFLE = 16 << 20;
/** For the program itself. */
const RESERVE = 16 << 20;

/** Whatever its heap, V8 aborts at a longer array, and takes hours over a wider object. */
const LONGEST_ARRAY = 2 ** 27 - 3;
const WIDEST_OBJECT = 2 ** 23 - 2;
const LARGEST_MAP = 2 ** 24;

const fits = (bytes: number): boolean => bytes < TRIFLE || bytes + RESERVE < heapLimit();

function tooLarge(): Failure {
  return new Failure(
    "EFBIG",
    `its JSON may not fit the JavaScript heap of ${Math.round(heapLimit() / 2 ** 20)} MiB; ` +
      "split the file, or raise the limit with V8's --max-old-space-size",
  );
}

function tooMany(what: string): Failure {
  return new Failure("EFBIG", `${what} for V8; split the file, or use a database`);
}

/** Tells the hidden class that an object of class `before` has after the key from `start` to `end`. */
function classAfter(before: number, text: string, start: number, end: number): number {
  let hash = before;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash >> 1;
}

/** Stops as soon as the sum is above `room`, and at a fault that leaves the text no outline. */
function estimate(text: string, cost: typeof READ, room: number): number {
  const width = /[^\0-\xff]|\\u/.test(text) ? 2 : 1;
  let bytes = cost.texts * width * text.length;
  const classes = new Set<number>();
  // Of the innermost node, and in `outer` of those around it.
  let [commas, hiddenClass] = [0, 0];
  const outer: number[] = [];
  let [stringStart, afterString] = [0, 0];
  for (let at = 0; at < text.length && bytes < room;) {
    const from = at++;
    const code = text.charCodeAt(from);
    if (code === QUOTE) {
      stringStart = from;
      afterString = at = stringEnd(text, from);
      bytes += STRING;
    } else if (code === COLON) {
      if (commas >= WIDEST_OBJECT) throw tooMany("one of its objects has too many keys");
      const first = text[stringStart + 1]!;
      bytes += cost.key;
      if (first === "\\" || isDigit(first.charCodeAt(0))) bytes += ODD_KEY;
      if (commas >= WIDE - 1) bytes += cost.wideKey * (commas < WIDE ? WIDE : 1);
      else if (classes.size >= SHARED_CLASSES) bytes += ODD_KEY;
      else {
        classes.add(hiddenClass = classAfter(hiddenClass, text, stringStart, afterString));
        // Objects of one class share their keys.
        bytes -= STRING;
      }
    } else if (code === COMMA) {
      if (++commas >= LONGEST_ARRAY) throw tooMany("one of its arrays has too many elements");
      bytes += cost.member;
    } else if (opens(code)) {
      if (outer.push(commas, hiddenClass) > 2 * DEEPEST) break;
      commas = hiddenClass = 0;
      bytes += cost.node + cost.member;
    } else if (closes(code)) {
      if (outer.length === 0) break;
      hiddenClass = outer.pop()!;
      commas = outer.pop()!;
    } else if (code === SLASH) {
      if ((at = commentEnd(text, from)) < 0) break;
    } else if (code === MINUS || isDigit(code)) {
      at = wordEnd(text, from);
      if (at - from > 1) bytes += DOUBLE;
    }
  }
  return bytes;
}

/** Returns the most that reading `text`, or updating it, is expected to take. */
export function checkHeap(text: string, update: boolean): number {
  // Only a text that is too short to break V8's other limits can skip the look.
  const short = text.length < WIDEST_OBJECT * 4 || heapLimit() === Infinity;
  if (short && fits(2 * WORST * text.length)) return WORST * text.length;
  const bytes = estimate(text, update ? UPDATE : READ, heapLimit());
  if (!fits(bytes)) throw tooLarge();
  return bytes;
}

/** For a `Map` that is needed beside `heap` bytes, and whose keys have so many characters. */
export function checkMap(heap: number, entries: number, characters: number): void {
  if (entries >= LARGEST_MAP && heapLimit() < Infinity) {
    throw tooMany("the update moves too many elements of one array");
  }
  if (!fits(heap + 112 * entries + 2 * characters)) throw tooLarge();
}
