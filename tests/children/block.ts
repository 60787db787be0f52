// block.ts FILE [STALE]: takes the lock, says "held", and blocks its thread until FILE.go exists. It
// then releases the lock, and says whether that had been lost.

import fs from "node:fs";
import process from "node:process";
import { lock } from "../../mod.ts";
import { acknowledge } from "../support/acknowledge.ts";

const [file, stale] = process.argv.slice(2);
const held = await lock(file, stale ? { stale: Number(stale) } : {});
acknowledge("held\n");
while (!fs.existsSync(`${file}.go`)) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}
await held.release();
console.log(held.signal.aborted ? "lost" : "kept");
