// What to write between members that were no neighbours in the old text. Each member takes its own
// comments along, and those that belong to no member stay, whatever is removed around them.

import {
  breaksLine,
  endsInLineComment,
  flush,
  type Gap,
  hasEmptyLine,
  marginAfter,
  parseGap,
} from "./gaps.ts";
import type { Ints } from "./ints.ts";
import type { Layout } from "./layout.ts";
import { type Members, NONE } from "./members.ts";

/** In the place of a member: the opening bracket. */
export const BRACKET = -2;

const NO_GAP = parseGap("", true, true);

export class Seams {
  #layout: Layout;
  #members: Members | undefined;
  #count: number;
  #margin: string | undefined;
  #kept: Uint8Array | undefined;
  #opening: Gap;
  #closing: Gap;
  /** The white space after the opening bracket, between members (with the comma), and at the end. */
  #usual: [string, string, string];

  /**
   * `from` has the old members that stay. `margin` is the indentation of the container, if it is
   * the first thing on its line.
   */
  constructor(
    layout: Layout,
    members: Members | undefined,
    from: Ints,
    margin: string | undefined,
  ) {
    this.#layout = layout;
    this.#members = members;
    this.#count = members?.count ?? 0;
    this.#margin = margin;
    this.#opening = this.#gap(0);
    this.#closing = this.#gap(this.#count);
    this.#usual = this.#count > 0 ? this.#asBefore() : this.#afresh();
    if (!members?.hasExtras()) return;
    this.#kept = new Uint8Array(this.#count);
    for (let i = 0; i < from.length; i++) {
      if (from.items[i] !== NONE) this.#kept[from.items[i]!] = 1;
    }
  }

  #gap(i: number): Gap {
    return this.#members ? parseGap(this.#members.gap(i), i === 0, i === this.#count) : NO_GAP;
  }

  #asBefore(): [string, string, string] {
    const { eol, comma } = this.#layout;
    const { space } = this.#opening;
    const inner = marginAfter(space);
    const second = inner === undefined && this.#count > 1 ? this.#gap(1) : undefined;
    const inline = second ? second.bare ?? `,${second.space}` : comma;
    return [space, inner === undefined ? inline : `,${eol}${inner}`, this.#closing.space];
  }

  #afresh(): [string, string, string] {
    const { unit, eol, comma } = this.#layout;
    const { bare, loose, space } = this.#closing;
    const commented = bare === undefined;
    const outer = (commented ? marginAfter(space) : undefined) ?? (unit ? this.#margin : undefined);
    if (outer === undefined) return [commented ? " " : "", comma, commented ? space : ""];
    const inner = eol + (marginAfter(/^\s*/.exec(loose)![0]) || outer + unit);
    return [inner, `,${inner}`, eol + outer];
  }

  /**
   * The loose comments from gap `i` back to the last member that stays, and the space after them.
   * With `opening`, those after the opening bracket come first.
   */
  #loose(i: number, opening: boolean): [comments: string, space: string] {
    let first = i;
    while (this.#kept && first > 1 && !this.#kept[first - 1]) first--;
    let comments = opening ? this.#opening.loose : "";
    let after = comments && this.#opening.space;
    for (let at = Math.max(first, 1); this.#kept && at <= i; at++) {
      const { loose, space } = this.#gap(at);
      if (!loose) continue;
      comments += hasEmptyLine(after) ? flush(after) + loose.trimStart() : flush(loose);
      after = space;
    }
    return [comments, after];
  }

  #trail(previous: number): Gap["trail"] {
    if (previous === NONE || !this.#kept) return NO_GAP.trail;
    return (previous === BRACKET ? this.#opening : this.#gap(previous + 1)).trail;
  }

  /** A line break to use where the old text has none, indented as the line of its bracket plus `more`. */
  #lineBreak(more: string): string {
    const { document: { text, outline }, node } = this.#members!;
    const start = outline.starts[node]!;
    const margin = this.#margin ?? marginAfter(text.slice(Math.max(0, start - 1000), start)) ?? "";
    return this.#layout.eol + margin + more;
  }

  /** What comes between `previous` and `next`. Each is an old member, or `NONE` for a new one. */
  between(previous: number, next: number): string {
    const first = previous === BRACKET;
    const own = next > 0 || (next === 0 && this.#kept) ? this.#gap(next) : NO_GAP;
    const usual = this.#usual[first ? 0 : 1];
    const inPlace = !first && next > 0;
    const bare = inPlace ? own.bare ?? `,${own.space}` : usual;
    if (!this.#kept) return bare;

    const [beforeComma, afterComma] = this.#trail(previous);
    // The comments of an empty container go below what is added, where they stay no member's.
    const [loose, after] = this.#loose(next, first && this.#count > 0);
    if (!beforeComma && !afterComma && !loose && !own.lead) return bare;
    let space = first ? usual : parseGap(bare, false, false).space;
    // Without its empty line, a loose comment would become the next member's.
    if (hasEmptyLine(after) || (after && (first || !breaksLine(space)))) space = after;
    const needsBreak = loose || breaksLine(own.lead) ||
      endsInLineComment(afterComma || beforeComma);
    if (needsBreak && !breaksLine(space)) space = this.#lineBreak(this.#layout.unit);
    const trail = withComma(beforeComma, first ? "" : ",", afterComma, breaksLine(space));
    return followedBy(followedBy(trail, loose), space) + own.lead;
  }

  /** What comes between `previous` and the closing bracket. */
  end(previous: number): string {
    const empty = previous === BRACKET;
    if (!this.#kept) return empty ? "" : this.#usual[2];
    const [beforeComma, afterComma] = this.#trail(previous);
    const [loose] = this.#loose(this.#count, empty || this.#count === 0);
    const comma = this.#closing.comma && !empty ? "," : "";
    const text = followedBy(withComma(beforeComma, comma, afterComma, true), loose);
    if (empty && !text) return "";
    const space = this.#usual[2];
    const swallows = endsInLineComment(text) && !breaksLine(space);
    return followedBy(text, swallows ? this.#lineBreak("") : space);
  }
}

function followedBy(comments: string, more: string): string {
  return comments + (endsInLineComment(comments) ? flush(more) : more);
}

/** Puts the comma where no comment swallows it, and none seems to be the next member's. */
function withComma(before: string, comma: string, after: string, lineEnds: boolean): string {
  if (endsInLineComment(before)) return comma + before + after;
  return lineEnds ? before + comma + after : before + after + comma;
}
