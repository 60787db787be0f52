// The members of an array or object that is to be written.

import { tagOf } from "../../../runtime/checks.ts";
import { Ints } from "./ints.ts";
import { NONE } from "./members.ts";

/** The value of an earlier member with the same key as a later one. Parsers ignore it, so it stays. */
export const SHADOWED: unique symbol = Symbol("shadowed");

export const isOrdinary = (value: object): boolean =>
  Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;

/** What `JSON.stringify` would take `given` for; `undefined` for what it would leave out. */
export function plain(key: string | number, given: unknown): unknown {
  if (typeof given === "string" || typeof given === "number" || typeof given === "boolean") {
    return given;
  }
  const toJSON = (given as { toJSON?: unknown } | null | undefined)?.toJSON;
  const value: unknown = typeof toJSON === "function" ? toJSON.call(given, String(key)) : given;
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null || isOrdinary(value)) return value;
  return ["Number", "String", "Boolean"].includes(tagOf(value)) ? value.valueOf() : value;
}

/** Like `Members`, one serves many containers in turn. */
export class Slots {
  /** Missing for an array. */
  keys: string[] | undefined;
  values: readonly unknown[] = [];
  /** For each value, the old member whose place it takes, or `NONE`. */
  readonly from: Ints = new Ints();

  read(container: object): void {
    if (Array.isArray(container)) this.#readArray(container);
    else this.#readObject(container as Record<string, unknown>);
    this.from.reset(this.values.length, NONE);
  }

  #readArray(array: unknown[]): void {
    // Most arrays can serve as they are, and a long one is costly to copy.
    let values = array;
    for (let i = 0; i < array.length; i++) {
      const given = array[i];
      const value = plain(i, given) ?? null;
      if (value === given) continue;
      if (values === array) values = Array.from(array);
      values[i] = value;
    }
    this.keys = undefined;
    this.values = values;
  }

  #readObject(object: Record<string, unknown>): void {
    const keys = Object.keys(object);
    const values = keys.map((key) => plain(key, object[key]));
    const whole = !values.includes(undefined);
    this.keys = whole ? keys : keys.filter((_, i) => values[i] !== undefined);
    this.values = whole ? values : values.filter((value) => value !== undefined);
  }
}
