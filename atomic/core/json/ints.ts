/** A growing list of 32-bit integers. Its items lie outside the heap, and cost the collector nothing. */
export class Ints {
  items: Int32Array = new Int32Array(16);
  length = 0;

  get all(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  push(item: number): void {
    if (this.length === this.items.length) this.#grow(this.length * 4);
    this.items[this.length++] = item;
  }

  /** Empties it, and makes room for `capacity` items. */
  clear(capacity: number): void {
    if (capacity > this.items.length) this.items = new Int32Array(capacity);
    this.length = 0;
  }

  /** Makes it `length` copies of `item`. */
  reset(length: number, item: number): void {
    this.clear(length);
    this.length = length;
    for (let i = 0; i < length; i++) this.items[i] = item;
  }

  #grow(capacity: number): void {
    const grown = new Int32Array(capacity);
    grown.set(this.items);
    this.items = grown;
  }
}
