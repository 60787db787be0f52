// hold.ts ROOT NAME FILE…: says how one try at each file's lock ends, then waits for the locks and
// appends NAME under them. It lets go when a line comes on standard input, and stays alive.

import process from "node:process";
import { args, load } from "./library.ts";

const { appendAtomic, lock } = await load("mod.ts");
const [name, ...files] = args;
// So long that only a holder's death can explain a takeover.
const stale = 3_600_000;

const tries = [];
for (const file of files) {
  const attempt = lock(file, { timeout: 0, stale }).then((held) => held.release());
  tries.push(await attempt.then(() => "free", (error) => error.code));
}
const waiting = Promise.all(files.map((file) => lock(file, { stale })));
console.log(`tried: ${tries.join()}`);
const locks = await waiting;
for (const [i, file] of files.entries()) await appendAtomic(file, `${name}\n`, { lock: locks[i] });
console.log("held");
process.stdin.once("data", async () => {
  setInterval(() => {}, 1000);
  for (const [i, file] of files.entries()) {
    await appendAtomic(file, `${name} lets go\n`, { lock: locks[i] });
    await locks[i].release();
  }
  console.log("released");
});
