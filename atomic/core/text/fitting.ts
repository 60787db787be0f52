// Finds the first of several encodings that a file with no byte-order mark fits, as `decode` does,
// but block by block, for a file of any size.

import { isWide, orderedAs, tableOf, UNMAPPED } from "./encodings.ts";
import { wideOrder } from "./marks.ts";

/** Takes each block in turn, and then nothing at the end. */
type Check = (block?: Uint8Array) => boolean;

function checkFor(name: string): Check {
  const table = tableOf(name);
  if (table) return (block) => !block?.some((byte) => byte === 0 || table[byte] === UNMAPPED);
  const decoder = new TextDecoder(name, { fatal: true, ignoreBOM: true });
  return (block) => {
    // UTF-16 would pass for UTF-8 or a code page, so a NUL rules those out.
    if (!isWide(name) && block?.includes(0)) return false;
    try {
      decoder.decode(block, { stream: block !== undefined });
      return true;
    } catch {
      return false;
    }
  };
}

export class Fitting {
  #names: string[];
  #left: { name: string; check: Check }[] | undefined;

  constructor(names: string[]) {
    this.#names = names;
  }

  get isHopeless(): boolean {
    return this.#left?.length === 0;
  }

  add(block: Uint8Array): void {
    this.#left ??= this.#names.map((given) => {
      const name = orderedAs(given, this.#names, wideOrder(block));
      return { name, check: checkFor(name) };
    });
    this.#left = this.#left.filter(({ check }) => check(block));
  }

  end(): string | undefined {
    return this.#left ? this.#left.find(({ check }) => check())?.name : this.#names[0];
  }
}
