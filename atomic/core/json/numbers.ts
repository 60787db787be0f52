// Keeps the numbers that JavaScript cannot hold. The callback sees each as the nearest double, so
// that double stands for the number in the file, unless it could stand for two.

import { Failure } from "../../../runtime/failure.ts";
import type { JsonDocument, JsonNode } from "./parse.ts";

/** The same for all spellings of one decimal number. */
function canonical(literal: string): string {
  const [, whole = "", fraction = "", exponent = "0"] =
    /(\d+)(?:\.(\d+))?(?:e([+-]?\d+))?/i.exec(literal) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  if (end === 0) return whole && "0";
  return `${digits.slice(0, end)}e${Number(exponent) - fraction.length + digits.length - end}`;
}

function refused(literal: string, why: string): Failure {
  const shown = literal.length > 40 ? `${literal.slice(0, 40)}…` : literal;
  return new Failure(
    "ERANGE",
    `JavaScript cannot hold its number ${shown} exactly, and ${why}; ` +
      "store that number as a string, or use updateText",
  );
}

export class Numbers {
  #text: string;
  #inexact = new Map<number, string>();
  #ambiguous = new Set<number>();

  constructor({ text, numbers }: Pick<JsonDocument, "text" | "numbers">) {
    this.#text = text;
    for (const node of numbers) {
      const literal = this.#literal(node);
      const plain = String(node.value);
      if (literal === plain || canonical(literal) === canonical(plain)) continue;
      this.#inexact.set(node.value as number, literal);
    }
    for (const node of this.#inexact.size > 0 ? numbers : []) {
      const other = this.#inexact.get(node.value as number);
      if (other && canonical(other) !== canonical(this.#literal(node))) {
        this.#ambiguous.add(node.value as number);
      }
    }
  }

  #literal(node: JsonNode): string {
    return this.#text.slice(node.start, node.end);
  }

  /**
   * How to write `value` where `old` stood, or `undefined` for the usual way. `certain` says that
   * the place is the same one beyond doubt.
   */
  spell(value: number, old: JsonNode | undefined, certain: boolean): string | undefined {
    const stayed = old !== undefined && Object.is(old.value, value);
    const inexact = this.#inexact.get(value);
    const ambiguous = this.#ambiguous.has(value);
    if (stayed && (certain || !ambiguous)) return this.#literal(old);
    if (inexact && (ambiguous || Number.isSafeInteger(value))) {
      throw refused(inexact, "cannot tell it from another number in the update");
    }
    const replaced = this.#inexact.get(old?.value as number);
    if (!inexact && replaced && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw refused(replaced, "the callback put another such number in its place");
    }
    return inexact;
  }
}
