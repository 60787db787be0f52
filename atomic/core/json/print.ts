// Writes a value as JSON. Given the document that it came from, whatever is unchanged keeps its
// very characters, and whatever is new follows the layout around it.

import { describe } from "../../../runtime/checks.ts";
import { alignArray, alignObject, type Slot } from "./align.ts";
import { type Layout, layoutOf, marginAfter, newLayout } from "./layout.ts";
import { Numbers } from "./numbers.ts";
import { DEEPEST, type JsonDocument, type JsonNode } from "./parse.ts";

/** `JSON.stringify` would write these as `{}`. */
const OPAQUE = /^\[object (Map|Set|WeakMap|WeakSet|Promise|ArrayBuffer|RegExp)\]$/;

interface Spot {
  /** The indentation of the line that the value starts on. */
  margin: string;
  /** Whether it shares that line with what comes before it in its container. */
  inline: boolean;
  /** Whether it stands, beyond doubt, where the old value stood. */
  certain: boolean;
}

/** What `JSON.stringify` would take `given` for; `undefined` for what it would leave out. */
function plain(key: string, given: unknown): unknown {
  const toJSON = (given as { toJSON?: unknown } | null | undefined)?.toJSON;
  const value: unknown = typeof toJSON === "function" ? toJSON.call(given, key) : given;
  const boxed = value instanceof Number || value instanceof String || value instanceof Boolean;
  if (boxed) return value.valueOf();
  return typeof value === "function" || typeof value === "symbol" ? undefined : value;
}

function slotsOf(container: object): Slot[] {
  if (Array.isArray(container)) {
    return Array.from(
      container,
      (each, i) => ({ key: `${i}`, value: plain(`${i}`, each) ?? null }),
    );
  }
  return Object.entries(container)
    .map(([key, each]) => ({ key, value: plain(key, each) }))
    .filter(({ value }) => value !== undefined);
}

const isRaw = (value: object): boolean =>
  (JSON as { isRawJSON?(value: unknown): boolean }).isRawJSON?.(value) ?? false;

class Printer {
  #text: string;
  #layout: Layout;
  #numbers: Numbers;
  #keys: string[] = [];
  #open = new Set<object>();

  constructor(layout: Layout, document?: JsonDocument) {
    this.#text = document?.text ?? "";
    this.#layout = layout;
    this.#numbers = new Numbers(document ?? { text: "", numbers: [] });
  }

  #unfit(what: string): TypeError {
    const where = this.#keys.length > 0 ? ` at ${this.#keys.slice(0, 8).join(".")}` : "";
    return new TypeError(`JSON cannot hold ${what}, which the value has${where}`);
  }

  print(value: unknown, old: JsonNode | undefined, spot: Spot): string {
    if (typeof value === "number") {
      const kept = this.#numbers.spell(value, old, spot.certain);
      if (!kept && !Number.isFinite(value)) throw this.#unfit(String(value));
      return kept ?? JSON.stringify(value);
    }
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "object" || value === null || isRaw(value)) {
      const same = old !== undefined && old.value === value;
      return same ? this.#text.slice(old.start, old.end) : JSON.stringify(value);
    }
    if (OPAQUE.test(Object.prototype.toString.call(value))) throw this.#unfit(describe(value));
    if (this.#open.has(value)) throw this.#unfit("a cycle");
    if (this.#open.size >= DEEPEST) throw this.#unfit(`nesting more than ${DEEPEST} levels deep`);
    this.#open.add(value);
    const sameKind = old?.members && Array.isArray(old.value) === Array.isArray(value);
    const text = this.#container(value, sameKind ? old : undefined, spot);
    this.#open.delete(value);
    return text;
  }

  /** The white space after the opening bracket, between members (with the comma), and at the end. */
  #gaps(old: JsonNode | undefined, { margin, inline }: Spot): [string, string, string] {
    const { unit, eol, comma } = this.#layout;
    const [first, second] = old?.members ?? [];
    if (!old || !first) {
      if (inline || !unit) return ["", comma, ""];
      return [eol + margin + unit, `,${eol}${margin}${unit}`, eol + margin];
    }
    const lead = this.#text.slice(old.start + 1, first.start);
    const tail = this.#text.slice(old.members!.at(-1)!.node.end, old.end - 1);
    const inner = marginAfter(lead);
    if (inner !== undefined) return [lead, `,${eol}${inner}`, tail];
    return [lead, second ? this.#text.slice(first.node.end, second.start) : comma, tail];
  }

  #container(value: object, old: JsonNode | undefined, spot: Spot): string {
    const source = this.#text;
    const array = Array.isArray(value);
    const members = old?.members ?? [];
    const slots = slotsOf(value);
    const [open, close] = array ? ["[", "]"] : ["{", "}"];
    if (slots.length === 0) {
      return old && members.length === 0 ? source.slice(old.start, old.end) : open + close;
    }
    if (members.length > 0) (array ? alignArray : alignObject)(slots, members);
    const [lead, between, tail] = this.#gaps(old, spot);
    const certain = !array && (spot.certain || old?.value === value);
    let { margin } = spot;
    let text = open;
    for (const [i, { key, value: each, from, shadowed }] of slots.entries()) {
      const member = from === undefined ? undefined : members[from];
      const own = from ? source.slice(members[from - 1]!.node.end, member!.start) : between;
      const gap = i === 0 ? lead : own;
      const broken = marginAfter(gap);
      margin = broken ?? margin;
      text += gap;
      if (member) text += source.slice(member.start, member.node[shadowed ? "end" : "start"]);
      else if (!array) text += JSON.stringify(key) + this.#layout.colon;
      if (shadowed) continue;
      this.#keys.push(key);
      text += this.print(each, member?.node, { margin, inline: broken === undefined, certain });
      this.#keys.pop();
    }
    return text + tail + close;
  }
}

function printRoot(printer: Printer, given: unknown, old?: JsonNode): string {
  const value = plain("", given);
  if (value === undefined) throw new TypeError(`JSON cannot hold ${describe(given)}`);
  return printer.print(value, old, { margin: "", inline: false, certain: true });
}

/** A new file, with a final newline. */
export function printJson(value: unknown, unit: string): string {
  return `${printRoot(new Printer(newLayout(unit)), value)}\n`;
}

export function reprintJson(value: unknown, document: JsonDocument, unit: string): string {
  const { text, root } = document;
  const printer = new Printer(layoutOf(document, unit), document);
  return text.slice(0, root.start) + printRoot(printer, value, root) + text.slice(root.end);
}
