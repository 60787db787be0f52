// crowd.ts DIR: a thousand writes, streams and appends at once, each to its own file.
import process from "node:process";
import { appendAtomic, writeAtomic } from "../../mod.ts";

const dir = process.argv[2];
async function* slowly(text) {
  await new Promise((resolve) => setTimeout(resolve, 5));
  yield text;
}
const each = (call) => Promise.all(Array.from({ length: 1000 }, (_, i) => call(`${dir}/${i}`, i)));
await each((file, i) => writeAtomic(file, `${i}`));
await each((file, i) => writeAtomic(file, slowly(`${i}s`)));
await each((file) => appendAtomic(file, "a", { durability: "none" }));
