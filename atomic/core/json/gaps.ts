// Says whose the comments are that stand between two members, or between a member and a bracket.
//
//   "a": 1, // Trails "a", since it is on its line.
//   // Loose, since an empty line follows.
//
//   // "old": "Loose, since it is an entry that was commented out.",
//   // Leads "b", since it is right above.
//   "b": 2, /* Leads "c", since it is between the comma and "c". */ "c": 3

import { commentEnd } from "./tokens.ts";

/** The comments of each part come with the white space before them, but those of `lead` after. */
export interface Gap {
  /** The comments of what comes before, on either side of the comma. */
  trail: [beforeComma: string, afterComma: string];
  /** The comments that belong to no member. */
  loose: string;
  /** The comments of the member that follows. */
  lead: string;
  /** The white space before `lead`, or else before the member or bracket. */
  space: string;
  /** In a gap without comments, all of it. */
  bare: string | undefined;
  comma: boolean;
}

interface Comment {
  /** The white space before it. */
  space: string;
  text: string;
}

const NO_TRAIL: Gap["trail"] = ["", ""];
const COMMENTED_OUT = /^\/[/*]\s*(?:"(?:[^"\\]|\\.){0,200}"\s*(?::|,|$)|[\]}],?\s*$)/;

export const breaksLine = (space: string): boolean => space.includes("\n") || space.includes("\r");
export const hasEmptyLine = (space: string): boolean => /(?:\n|\r(?!\n))[ \t]*[\r\n]/.test(space);

/** The indentation that `gap` leaves, if it breaks the line. */
export function marginAfter(gap: string): string | undefined {
  const lineStart = Math.max(gap.lastIndexOf("\n"), gap.lastIndexOf("\r")) + 1;
  return lineStart > 0 ? /^[ \t]*/.exec(gap.slice(lineStart))![0] : undefined;
}

/** Whether `comments` end in one that would swallow whatever came next on its line. */
export function endsInLineComment(comments: string): boolean {
  let last = -1;
  for (let at = 0; (at = comments.indexOf("/", at)) >= 0; at = commentEnd(comments, at)) last = at;
  return last >= 0 && comments[last + 1] === "/";
}

/** Without blanks before its first line break, which would become part of a comment before them. */
export const flush = (text: string): string => text.replace(/^[ \t]+(?=[\r\n])/, "");

/** A comma that starts a line leaves its column empty. */
function withoutComma(space: string): string {
  const comma = space.indexOf(",");
  if (comma < 0) return space;
  const after = space.slice(comma + 1);
  if (!breaksLine(space.slice(0, comma))) return after;
  return breaksLine(after) ? flush(after) : space.replace(",", " ");
}

const joined = (comments: Comment[]): string =>
  comments.map(({ space, text }) => space + text).join("");

/** `first` and `last` say that the gap starts, or ends, at a bracket. */
export function parseGap(gap: string, first: boolean, last: boolean): Gap {
  if (!gap.includes("/")) {
    const comma = gap.includes(",");
    return { trail: NO_TRAIL, loose: "", lead: "", space: withoutComma(gap), bare: gap, comma };
  }
  const comments: Comment[] = [];
  // How many comments come before the comma.
  let comma: number | undefined;
  let space = "";
  for (let at = 0;;) {
    const start = gap.indexOf("/", at);
    space = gap.slice(at, start < 0 ? undefined : start);
    if (space.includes(",")) comma = comments.length;
    space = withoutComma(space);
    if (start < 0) break;
    at = commentEnd(gap, start);
    comments.push({ space, text: gap.slice(start, at) });
  }
  const spaceBefore = (i: number): string => comments[i]?.space ?? space;

  let trailEnd = 0;
  while (trailEnd <= comments.length && !breaksLine(spaceBefore(trailEnd))) trailEnd++;
  if (trailEnd > comments.length) trailEnd = last ? comments.length : first ? 0 : comma!;

  let leadStart = comments.length;
  while (!last && leadStart > trailEnd) {
    const below = spaceBefore(leadStart);
    if (hasEmptyLine(below)) break;
    if (breaksLine(below) && COMMENTED_OUT.test(comments[leadStart - 1]!.text)) break;
    leadStart--;
  }
  // The rest of a loose comment's line is loose too.
  while (leadStart > trailEnd && leadStart < comments.length) {
    if (breaksLine(spaceBefore(leadStart))) break;
    leadStart++;
  }

  const split = Math.min(comma ?? 0, trailEnd);
  return {
    trail: [joined(comments.slice(0, split)), joined(comments.slice(split, trailEnd))],
    loose: joined(comments.slice(trailEnd, leadStart)),
    lead: (joined(comments.slice(leadStart)) + space).trimStart(),
    space: spaceBefore(leadStart),
    bare: undefined,
    comma: comma !== undefined,
  };
}
