// append.ts FILE NAME COUNT: appends numbered lines, by turns async and Sync. COUNT may be Infinity.
import process from "node:process";
import { appendAtomic, appendAtomicSync } from "../../mod.ts";

const [file, name, count] = process.argv.slice(2);
for (let i = 0; i < Number(count); i++) {
  await (i % 2 ? appendAtomicSync : appendAtomic)(file, `${name} ${i}\n`);
  if (i === 0) console.log("started");
}
