// hold.ts FILE MODE [STALE]: takes the lock and says "held".
//   stay: keeps it until killed.  leave: lets the script end with the lock held.
//   write: stages a write under it, and commits once a line comes on standard input.
import process from "node:process";
import { lock, openAtomic } from "../../mod.ts";

const [file, mode, stale] = process.argv.slice(2);
const held = await lock(file, stale ? { stale: Number(stale) } : {});
const writer = mode === "write" ? await openAtomic(file, { lock: held }) : undefined;
await writer?.write("from the holder");
console.log("held");
if (mode === "stay") setInterval(() => {}, 1000);
if (writer) {
  for await (const _ of process.stdin) break;
  const outcome = await writer.commit().then(() => "committed", (error) => error.code);
  console.log(outcome, held.signal.reason?.code);
}
