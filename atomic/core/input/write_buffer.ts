import type { Steps } from "../../../runtime/drivers.ts";
import { BLOCK } from "../disk/read_write.ts";
import type { TempFile } from "../disk/temp_file.ts";
import type { Encode } from "../text/encodings.ts";

export type Piece = string | Uint8Array;

const NOTHING = new Uint8Array(0);
/** Text is encoded this much at a time, which bounds both memory and the event loop's stall. */
export const TEXT_BLOCK = BLOCK / 4;

function endsInHalfAPair(text: string, end: number): boolean {
  return (text.charCodeAt(end - 1) & 0xfc00) === 0xd800;
}

/**
 * Gathers small chunks into large writes. The buffer grows with the file, so a short file or a slow
 * source reaches the staged file at once, and a million lines take a few hundred writes.
 */
export class WriteBuffer {
  #temp: TempFile;
  #encode: Encode;
  #limit: number;
  #markDue: boolean;
  #written = 0;
  // What waits to be written, in order.
  #buffer = NOTHING;
  #used = 0;
  #large: Uint8Array[] = [];
  #text = "";

  /**
   * `gather` is for data that is all at hand, where nobody waits to see a part of it. `marked` puts
   * a byte-order mark first, if the data starts with text that has none.
   */
  constructor(temp: TempFile, encode: Encode, gather: boolean, marked: boolean) {
    this.#markDue = marked;
    this.#temp = temp;
    this.#encode = encode;
    this.#limit = gather ? TEXT_BLOCK : 0;
  }

  /** Returns true when it is time to `flush`. Until then `piece` must stay as it is. */
  add(piece: Piece): boolean {
    if (this.#markDue && piece.length > 0) {
      this.#markDue = false;
      if (typeof piece === "string" && piece[0] !== "\ufeff") this.#text = "\ufeff";
    }
    if (typeof piece === "string") {
      this.#text += piece;
      return this.#used + this.#text.length >= Math.min(this.#limit, TEXT_BLOCK);
    }
    if (piece.length === 0) return false;
    if (this.#text !== "") this.#put(this.#encode(this.#text));
    this.#text = "";
    this.#put(piece);
    return this.#large.length > 0 || this.#used >= this.#limit;
  }

  #put(bytes: Uint8Array): void {
    if (this.#large.length > 0 || bytes.length >= Math.min(this.#limit, TEXT_BLOCK)) {
      return void this.#large.push(bytes);
    }
    const needed = this.#used + bytes.length;
    if (needed > this.#buffer.length) {
      const grown = new Uint8Array(Math.max(needed, this.#buffer.length * 2));
      grown.set(this.#buffer.subarray(0, this.#used));
      this.#buffer = grown;
    }
    this.#buffer.set(bytes, this.#used);
    this.#used = needed;
  }

  /** Writes what has gathered. Half a surrogate pair waits for its other half, unless `last`. */
  *flush(last = false): Steps {
    if (this.#used > 0) yield* this.#write(this.#buffer.subarray(0, this.#used));
    this.#used = 0;
    for (const bytes of this.#large.splice(0)) yield* this.#write(bytes);
    while (this.#text !== "") {
      let end = Math.min(this.#text.length, TEXT_BLOCK);
      if (endsInHalfAPair(this.#text, end) && !(last && end === this.#text.length)) end--;
      if (end === 0) break;
      const bytes = this.#encode(this.#text.slice(0, end));
      this.#text = this.#text.slice(end);
      yield* this.#write(bytes);
    }
    this.#limit = Math.max(this.#limit, Math.min(this.#written / 8, BLOCK));
  }

  #write(bytes: Uint8Array): Steps {
    this.#written += bytes.length;
    return this.#temp.write(bytes);
  }
}
