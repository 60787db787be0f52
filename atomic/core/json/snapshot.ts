// What an array or object held before the callback got it. What is still the same afterwards keeps
// its text, which then need not be looked at.

export class Snapshot {
  /** The array or object itself. By these a callback's moves are followed. */
  readonly original: object;
  /** Missing for an array. */
  readonly keys: string[] | undefined;
  /** With a snapshot in the place of each array or object. */
  readonly values: unknown[];
  #intact: boolean | undefined;

  constructor(original: object) {
    const array = Array.isArray(original);
    const values: unknown[] = array ? original.slice() : Object.values(original);
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (typeof value === "object" && value !== null) values[i] = new Snapshot(value);
    }
    this.original = original;
    this.keys = array ? undefined : Object.keys(original);
    this.values = values;
  }

  /** Whether `value` is the original, and is unchanged at every depth. Ask only after the callback. */
  isIntact(value: unknown): boolean {
    return value === this.original && (this.#intact ??= this.#compare());
  }

  #compare(): boolean {
    const { keys, values } = this;
    if (typeof (this.original as { toJSON?: unknown }).toJSON === "function") return false;
    if (keys) {
      const object = this.original as Record<string, unknown>;
      let i = 0;
      for (const key in object) {
        if (key !== keys[i] || !same(values[i++], object[key])) return false;
      }
      return i === keys.length;
    }
    const array = this.original as unknown[];
    if (array.length !== values.length) return false;
    for (let i = 0; i < values.length; i++) {
      const old = values[i];
      if (!same(old, array[i])) return false;
      // Two integers that round to one double may have changed places unseen.
      if (typeof old === "number" && Math.abs(old) > Number.MAX_SAFE_INTEGER) return false;
    }
    return true;
  }

  /** Whether `number` was in it, at any depth. */
  holds(number: number): boolean {
    return this.values.some((old) => isSnapshot(old) ? old.holds(number) : old === number);
  }

  toJSON(): unknown {
    const { keys, values } = this;
    return keys ? Object.fromEntries(keys.map((key, i) => [key, values[i]])) : values;
  }
}

/** For an entry of a snapshot's `values`. */
export function isSnapshot(old: unknown): old is Snapshot {
  return typeof old === "object" && old !== null;
}

function same(old: unknown, value: unknown): boolean {
  return isSnapshot(old) ? old.isIntact(value) : Object.is(old, value);
}
