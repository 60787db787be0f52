// big.ts SOURCE FILE: streams SOURCE to FILE, appends to it, and prints the growth in memory, in MiB.
import fs from "node:fs";
import process from "node:process";
import { appendAtomic, writeAtomic } from "../../mod.ts";

const [source, file] = process.argv.slice(2);
await writeAtomic(file, fs.createReadStream(source));
const before = process.memoryUsage().rss;
await appendAtomic(file, "the end\n");
console.log(Math.round((process.memoryUsage().rss - before) / 2 ** 20));
