// Chooses how to encode text that is added to a file.

import type { Steps } from "../../../runtime/drivers.ts";
import { Failure } from "../../../runtime/failure.ts";
import type { Io } from "../../../runtime/io.ts";
import { eachBlock, readStart } from "../disk/read_write.ts";
import { unmarkedWide, unsupportedMark } from "../text/decode.ts";
import { type Encode, encoderFor } from "../text/encodings.ts";
import { Fitting } from "../text/fitting.ts";
import { markOf, wideOrder } from "../text/marks.ts";

const refusing = (failure: Failure): Encode => () => {
  throw failure;
};

/** One byte anywhere in the file can rule an encoding out, so this reads all of it. */
function* firstThatFits(io: Io, path: string, names: string[]): Steps<Encode> {
  const fitting = new Fitting(names);
  yield* eachBlock(io, path, (block) => fitting.add(block), () => fitting.isHopeless);
  const name = fitting.end();
  if (name) return encoderFor(name);
  const reason = `it is text in none of ${names.join(", ")}; pass the one encoding to append in`;
  return refusing(new Failure("EILSEQ", reason));
}

/**
 * Encodes text as the file already is. Bytes can be added to any file, so only text is refused.
 * Returns nothing for an empty file.
 */
export function* continuing(io: Io, path: string, names: string[]): Steps<Encode | undefined> {
  const start = yield* readStart(io, path, 256);
  if (start.length === 0) return undefined;
  const mark = markOf(start);
  if (mark) return mark.length === 4 ? refusing(unsupportedMark()) : encoderFor(mark.encoding);
  if (names.length > 1) return yield* firstThatFits(io, path, names);
  const [given] = names;
  if (given) return encoderFor(given === "utf-16" ? wideOrder(start) ?? given : given);
  const order = start.length >= 4 ? wideOrder(start, 0.75) : undefined;
  return order ? refusing(new Failure("EILSEQ", unmarkedWide(order))) : encoderFor("utf-8");
}
