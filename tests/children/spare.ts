// spare.ts: prints how many descriptors the library takes to be spare, at first and with 1,500 in
// use, and how many then really are.
import fs from "node:fs";
import { currentFileSystem } from "../../runtime/current.ts";

const { spareDescriptors } = currentFileSystem().processes;
const open = () => fs.openSync("/dev/null", "r");
const atFirst = spareDescriptors();
for (let i = 0; i < 1500; i++) open();
const told = spareDescriptors();
const more = [];
try {
  for (;;) more.push(open());
} catch {
  more.forEach((fd) => fs.closeSync(fd));
}
console.log(JSON.stringify([atFirst, told, more.length]));
