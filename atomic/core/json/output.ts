/** Small pieces are joined this many at a time, since each takes more memory than its text. */
const BATCH = 1024;

/** Builds a text from new pieces and runs of an old text. Runs that adjoin become one slice. */
export class Output {
  #source: string;
  #done = "";
  #pieces: string[] = [];
  #start = 0;
  #end = 0;

  constructor(source: string) {
    this.#source = source;
  }

  copy(start: number, end: number): void {
    if (start !== this.#end) {
      this.#endRun();
      this.#start = start;
    }
    this.#end = end;
  }

  write(piece: string): void {
    this.#add(this.#source.slice(this.#start, this.#end) + piece);
    this.#start = this.#end;
  }

  #endRun(): void {
    if (this.#end > this.#start) this.#add(this.#source.slice(this.#start, this.#end));
    this.#start = this.#end;
  }

  #add(piece: string): void {
    if (this.#pieces.push(piece) < BATCH) return;
    this.#done += this.#pieces.join("");
    this.#pieces = [];
  }

  finish(): string {
    this.#endRun();
    return this.#pieces.reduce((text, piece) => text + piece, this.#done);
  }
}
