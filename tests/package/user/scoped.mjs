// scoped.mjs DIRECTORY: counts in a file there.

import { updateJson } from "@intact/fs";
import writeFileAtomic from "@intact/fs/write-file-atomic";

const file = `${Deno.args[0]}/count.json`;
await writeFileAtomic(file, "0");
console.log(await updateJson(file, (n) => n + 1, { backup: true, checksum: true }));
