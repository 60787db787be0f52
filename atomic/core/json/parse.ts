// Turns JSON with comments and trailing commas into a value. The runtime's parser, which is much
// faster than any other, gets the text without them.

import { checkHeap } from "./memory.ts";
import { type Outline, outlineOf } from "./outline.ts";
import { Output } from "./output.ts";
import { Snapshot } from "./snapshot.ts";
import { checkSyntax } from "./syntax.ts";

export interface JsonDocument {
  text: string;
  outline: Outline;
  root: { value: unknown; snapshot: Snapshot | undefined };
  /** The bytes of heap that the update is expected to take, at most. */
  heap: number;
}

function withoutExtras(text: string, { extras }: Outline): string {
  const strict = new Output(text);
  let at = 0;
  for (let i = 0; i < extras.length; i += 2) {
    strict.copy(at, extras[i]!);
    // Without the space, `1/**/2` would be twelve.
    strict.write(" ");
    at = extras[i + 1]!;
  }
  strict.copy(at, text.length);
  return strict.finish();
}

function parse(text: string, file: string, update: boolean): [unknown, Outline, number] {
  const heap = checkHeap(text, update);
  try {
    const outline = outlineOf(text);
    // `JSON.parse` would miss a NUL in a comment.
    if (!outline || (outline.extras.length > 0 && text.includes("\0"))) throw new SyntaxError();
    return [JSON.parse(withoutExtras(text, outline)), outline, heap];
  } catch (error) {
    // This finds the same fault, and words it.
    if ((error as Error).name === "SyntaxError") checkSyntax(text, file);
    throw error;
  }
}

/** The value, and what `reprintJson` needs. `file` is for the `SyntaxError`. */
export function parseDocument(text: string, file: string): JsonDocument {
  const [value, outline, heap] = parse(text, file, true);
  const snapshot = outline.starts.length > 0 ? new Snapshot(value as object) : undefined;
  return { text, outline, root: { value, snapshot }, heap };
}

/** Just the value. */
export function parseJson(text: string, file: string): unknown {
  return parse(text, file, false)[0];
}
