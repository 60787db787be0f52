// append.ts ROOT FILE NAME COUNT: says "ready", waits for standard input, then appends numbered
// lines, by turns async and Sync.

import process from "node:process";
import { args, load } from "./library.ts";

const { appendAtomic, appendAtomicSync } = await load("mod.ts");
const [file, name, count] = args;
console.log("ready");
for await (const _ of process.stdin) break;
for (let i = 0; i < Number(count); i++) {
  await (i % 2 ? appendAtomicSync : appendAtomic)(file, `${name} ${i}\n`);
}
