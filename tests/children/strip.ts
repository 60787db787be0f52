// strip.ts FILE: recovers a text file, and prints by how many MiB that raised the peak memory.
import process from "node:process";
import { recover } from "../../mod.ts";

const before = process.memoryUsage().rss;
let peak = before;
const timer = setInterval(() => peak = Math.max(peak, process.memoryUsage().rss), 2);
await recover(process.argv[2], { text: true });
clearInterval(timer);
console.log(String((Math.max(peak, process.memoryUsage().rss) - before) >> 20));
