// append.mjs FILE NAME COUNT: says "ready", waits for standard input, then appends numbered lines.

import process from "node:process";
import { appendAtomic } from "@intact/fs";

const [file, name, count] = process.argv.slice(2);
console.log("ready");
for await (const _ of process.stdin) break;
for (let i = 0; i < Number(count); i++) {
  await appendAtomic(file, `${name} ${i}\n`);
}
