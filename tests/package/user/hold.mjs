// hold.mjs FILE: takes the lock, says "held", and lets go when something comes on standard input.

import process from "node:process";
import { lock } from "@intact/fs";

const held = await lock(process.argv[2]);
console.log("held");
for await (const _ of process.stdin) break;
await held.release();
