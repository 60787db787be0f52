// Writes a value as JSON. Given the document that it came from, whatever is unchanged keeps its
// very characters, and whatever is new follows the layout around it.

import { describe } from "../../../runtime/checks.ts";
import { alignArray, alignObject } from "./align.ts";
import { marginAfter } from "./gaps.ts";
import { type Layout, layoutOf, newLayout } from "./layout.ts";
import { Members, NONE } from "./members.ts";
import { Numbers } from "./numbers.ts";
import { DEEPEST } from "./outline.ts";
import { Output } from "./output.ts";
import type { JsonDocument } from "./parse.ts";
import { BRACKET, Seams } from "./seams.ts";
import { isOrdinary, plain, SHADOWED, Slots } from "./slots.ts";
import { isSnapshot, type Snapshot } from "./snapshot.ts";

/** `JSON.stringify` would write these as `{}`. */
const OPAQUE = /^\[object (Map|Set|WeakMap|WeakSet|Promise|ArrayBuffer|RegExp)\]$/;

const isRaw = (value: object): boolean =>
  (JSON as { isRawJSON?(value: unknown): boolean }).isRawJSON?.(value) ?? false;

const isContainer = (value: unknown): value is object =>
  typeof value === "object" && value !== null && (isOrdinary(value) || !isRaw(value));

/** A container that is being written. There is one for each depth, and it is used again. */
interface Level {
  container: object | undefined;
  slots: Slots;
  members: Members | undefined;
  /** The slot that is being written. */
  index: number;
  /** What was written before that slot, unless it was the old member's own gap. */
  seam: string | undefined;
}

class Printer {
  #document: JsonDocument | undefined;
  #unit: string;
  #out: Output;
  #levels: Level[] = [];
  #depth = 0;
  #numbers: Numbers | undefined;
  /** It can take a look at the whole document, which many updates can do without. */
  #knownLayout: Layout | undefined;

  constructor(unit: string, document?: JsonDocument) {
    this.#document = document;
    this.#unit = unit;
    if (document?.outline.longNumbers.length) this.#numbers = new Numbers(document);
    this.#out = new Output(document?.text ?? "");
  }

  get #layout(): Layout {
    return this.#knownLayout ??= this.#document
      ? layoutOf(this.#document, this.#unit)
      : newLayout(this.#unit);
  }

  #unfit(what: string): TypeError {
    const path = this.#levels.slice(0, Math.min(this.#depth, 8))
      .map(({ slots, index }) => slots.keys?.[index] ?? index);
    const where = path.length > 0 ? ` at ${path.join(".")}` : "";
    return new TypeError(`JSON cannot hold ${what}, which the value has${where}`);
  }

  /** A scalar that is not the one that stood in its place, which is `old`. */
  #spell(value: unknown, old: unknown): string {
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "number") return JSON.stringify(value);
    const kept = this.#numbers?.spell(value, old);
    if (!kept && !Number.isFinite(value)) throw this.#unfit(String(value));
    return kept ?? `${value}`;
  }

  /** `certain` says that the value stands, beyond doubt, where member `i` stood. */
  #stayed(value: unknown, members: Members, i: number, certain: boolean): boolean {
    if (value === SHADOWED) return true;
    const old = members.values[i];
    if (isSnapshot(old)) return old.isIntact(value);
    if (!Object.is(old, value)) return false;
    return typeof value !== "number" || certain || !this.#numbers?.isAmbiguous(value);
  }

  /** The indentation of the innermost container, if it is the first member on its line. */
  #margin(): string | undefined {
    if (this.#depth === 1) return "";
    const { seam, members, slots, index } = this.#levels[this.#depth - 2]!;
    return marginAfter(seam ?? members!.gap(slots.from.items[index]!));
  }

  #enter(container: object): Level {
    if (!isOrdinary(container) && OPAQUE.test(Object.prototype.toString.call(container))) {
      throw this.#unfit(describe(container));
    }
    for (let i = 0; i < this.#depth; i++) {
      if (this.#levels[i]!.container === container) throw this.#unfit("a cycle");
    }
    if (this.#depth >= DEEPEST) throw this.#unfit(`nesting more than ${DEEPEST} levels deep`);
    const level = this.#levels[this.#depth++] ??= {
      container,
      slots: new Slots(),
      members: this.#document && new Members(this.#document),
      index: 0,
      seam: undefined,
    };
    level.container = container;
    level.slots.read(container);
    return level;
  }

  #seams({ slots }: Level, old: Members | undefined): Seams {
    return new Seams(this.#layout, old, slots.from, old?.count ? undefined : this.#margin());
  }

  /** `node`, which has `snapshot`, stood in its place, or `NONE` did. */
  #container(container: object, node: number, snapshot: unknown, certain: boolean): void {
    const out = this.#out;
    const level = this.#enter(container);
    const { slots, members } = level;
    const array = slots.keys === undefined;
    if (node !== NONE) members!.read(node, snapshot as Snapshot);
    const old = node !== NONE && members!.array === array ? members : undefined;
    if (old) (array ? alignArray : alignObject)(slots, old);
    else out.write(array ? "[" : "{");
    certain = !array && (certain || (isSnapshot(snapshot) && snapshot.original === container));

    let seams: Seams | undefined;
    let previous = BRACKET;
    // The old member that came after `previous`.
    let follower = old ? 0 : undefined;
    // The old text from here to the end of `previous` stays, and has yet to be copied.
    let kept = old ? old.gapStart(0) - 1 : 0;
    for (let i = 0; i < slots.from.length; i++) {
      const from = slots.from.items[i]!;
      const value = slots.values[i];
      level.index = i;
      level.seam = undefined;
      if (from !== follower) {
        if (follower !== undefined) out.copy(kept, old!.gapStart(follower));
        out.write(level.seam = (seams ??= this.#seams(level, old)).between(previous, from));
        if (from !== NONE) kept = old!.start(from);
      }
      if (from === NONE) this.#addMember(slots.keys?.[i], value);
      else if (!this.#stayed(value, old!, from, certain)) {
        out.copy(kept, old!.valueStart(from));
        this.#replaceValue(value, old!, from, certain);
        kept = old!.end(from);
      }
      previous = from;
      follower = from === NONE ? undefined : from + 1;
    }

    if (old && follower === old.count) out.copy(kept, old.gapEnd(follower) + 1);
    else {
      if (follower !== undefined) out.copy(kept, old!.gapStart(follower));
      out.write((seams ?? this.#seams(level, old)).end(previous) + (array ? "]" : "}"));
    }
    this.#depth--;
  }

  #addMember(key: string | undefined, value: unknown): void {
    if (key !== undefined) this.#out.write(JSON.stringify(key) + this.#layout.colon);
    if (isContainer(value)) this.#container(value, NONE, undefined, false);
    else this.#out.write(this.#spell(value, undefined));
  }

  #replaceValue(value: unknown, members: Members, i: number, certain: boolean): void {
    if (isContainer(value)) this.#container(value, members.child(i), members.values[i], certain);
    else this.#out.write(this.#spell(value, members.value(i)));
  }

  print(given: unknown): string {
    const value = plain("", given);
    if (value === undefined) throw new TypeError(`JSON cannot hold ${describe(given)}`);
    const { text = "", root, outline } = this.#document ?? {};
    if (root && !isContainer(value) && Object.is(root.value, value)) return text;
    if (outline) this.#out.copy(0, outline.start);
    if (isContainer(value)) this.#container(value, root?.snapshot ? 0 : NONE, root?.snapshot, true);
    else this.#out.write(this.#spell(value, root?.value));
    if (outline) this.#out.copy(outline.end, text.length);
    return this.#out.finish();
  }
}

/** A new file, with a final newline. */
export function printJson(value: unknown, unit: string): string {
  return `${new Printer(unit).print(value)}\n`;
}

export function reprintJson(value: unknown, document: JsonDocument, unit: string): string {
  return new Printer(unit, document).print(value);
}
