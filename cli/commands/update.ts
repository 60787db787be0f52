// Passes a file through a program, under the file's lock. The library's updates are for text that
// fits in memory, and this one streams any bytes.

import { type Change, withChange } from "../../atomic/core/change/change.ts";
import { refuseLink, startPendingFile } from "../../atomic/core/change/pending_file.ts";
import { readStart } from "../../atomic/core/disk/read_write.ts";
import { digestOf } from "../../atomic/core/disk/sha256.ts";
import { requestOf } from "../../atomic/core/input/settings.ts";
import { claimSource, closeSource } from "../../atomic/core/input/source.ts";
import { perform } from "../../atomic/core/order/perform.ts";
import { checkDigest, expectedDigests } from "../../atomic/core/versions/checksums.ts";
import type { Steps } from "../../runtime/drivers.ts";
import { failed } from "../../runtime/failure.ts";
import { outputOf } from "../child.ts";
import { type Command, TIMING, WRITING } from "../command.ts";
import { filtered, piped } from "../feed.ts";
import type { Options } from "../flags.ts";

/** Refuses a file that cannot be read, and damage that a new checksum would vouch for. */
function* checkOld({ io, target: { path }, settings }: Change): Steps {
  yield* readStart(io, path, 1);
  const expected = settings.checksum ? yield* expectedDigests(io, path) : undefined;
  if (expected) checkDigest(io, path, yield* digestOf(io, path), expected);
}

/** A program such as `sed -i` edits the file and prints nothing, which would empty it. */
function* checkUntouched(op: Change): Steps {
  try {
    yield* op.checkUnchanged();
  } catch (error) {
    if (!failed(error, "ESTALE")) throw error;
    throw error.because(
      "it changed while the command ran, so the output was dropped; " +
        "for a command that edits the file itself, use intact lock",
    );
  }
}

function* rewrite(op: Change, program: string[], options: Options): Steps {
  const signal = options.signal as AbortSignal;
  refuseLink(op);
  if (op.old) yield* checkOld(op);
  const pending = yield* startPendingFile(op, { gather: false });
  const output = op.old
    ? filtered(op.io.paths.show(op.target.path), program, signal)
    : outputOf(program, signal, piped(options.default ? [options.default as string] : []));
  const source = claimSource(false, output);
  try {
    yield* pending.add(source);
  } finally {
    closeSource(source);
  }
  yield* checkUntouched(op);
  yield* pending.commit(true);
}

export const update: Command = {
  paths: ["FILE"],
  runs: "always",
  summary: "Lock FILE, feed it to COMMAND, and replace it with the output if that exits 0",
  examples: [
    "intact update --backup app.json -- jq .port=80",
    "intact update --default 0 count -- awk '{ print $1 + 1 }'",
  ],
  flags: ["default", ...WRITING, ...TIMING, "json"],
  async run([path], options, program = []) {
    const created = await perform({
      request: requestOf(false, path, options, { lock: true }),
      verb: "update",
      awaits: "callback",
      steps: (request) =>
        withChange(request, function* (op) {
          const missing = !op.old;
          yield* rewrite(op, program, options);
          return missing;
        }),
    });
    return { json: { path, created }, lines: [] };
  },
};
