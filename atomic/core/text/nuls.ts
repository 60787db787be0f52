// Finds the runs of zero bytes that a crash leaves where a file's size reached the disk and its
// data did not.

import { isControl, markOf } from "./marks.ts";

/** Takes a file block by block. Call `end` before reading what it found. */
export class NulScan {
  size = 0;
  /** How many runs no text could hold, and where the first starts. */
  runs = 0;
  firstRun = -1;
  /** Whether the file ends in such a run. */
  trailing = false;
  /** Whether its first data has control characters that text does not. */
  binary = false;
  #data = 0;
  #lone = 0;
  #run = 0;
  #markedUnit = 1;

  add(block: Uint8Array): this {
    if (this.size === 0) {
      const encoding = markOf(block)?.encoding ?? "";
      this.#markedUnit = encoding.includes("32") ? 4 : encoding.includes("16") ? 2 : 1;
    }
    for (let i = 0; i < block.length;) {
      const from = i;
      while (i < block.length && block[i] === 0) i++;
      this.#run += i - from;
      if (i === block.length) break;
      this.#endRun(this.size + i, false);
      if (this.#data === 0 && this.#markedUnit === 1) {
        this.binary = block.subarray(i, i + 1024).some((byte) => byte > 0 && isControl(byte));
      }
      const zero = block.indexOf(0, i);
      const next = zero < 0 ? block.length : zero;
      this.#data += next - i;
      i = next;
    }
    this.size += block.length;
    return this;
  }

  end(): this {
    this.#endRun(this.size, true);
    return this;
  }

  /** UTF-16 text has at most two zero bytes in a row, and at most one at its end. */
  isDamage(length: number, atEnd: boolean): boolean {
    return length >= (this.#markedUnit === 4 ? 7 : 3) - (atEnd ? 1 : 0);
  }

  #endRun(end: number, atEnd: boolean): void {
    if (this.isDamage(this.#run, atEnd)) {
      if (this.runs++ === 0) this.firstRun = end - this.#run;
      this.trailing = atEnd;
    } else if (this.#run > 0) this.#lone++;
    this.#run = 0;
  }

  get hasData(): boolean {
    return this.#data > 0;
  }

  get zeroFilled(): boolean {
    return this.size > 0 && !this.hasData;
  }

  /** The bytes to a character's unit: 2 for UTF-16, with a mark or with many short runs. */
  get unit(): number {
    return this.#markedUnit === 1 && this.#lone > 1 && this.#lone * 64 > this.#data
      ? 2
      : this.#markedUnit;
  }

  /** The damage in words. */
  get symptom(): string {
    return this.zeroFilled
      ? `its ${this.size} bytes are all NUL, as after a power cut`
      : `it has a run of NUL bytes at offset ${this.firstRun}, as after a power cut`;
  }
}
