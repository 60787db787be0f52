// tangle.ts FILE: an update, queued behind a write, awaits a call that is queued behind itself.
import process from "node:process";
import { updateText, writeAtomic } from "../../mod.ts";

const file = process.argv[2];
writeAtomic(file, "first");
const update = updateText(file, () => last.then(() => "second"));
const last = writeAtomic(file, "third", { lock: { timeout: 200 } });
// On a slow machine it times out before the callback has begun to listen.
last.catch(() => {});
await update.catch((error) => console.log(error.code));
