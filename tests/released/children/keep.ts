// keep.ts ROOT FILE…: writes three versions of each file, with backups and checksums.

import { KEEPING, version } from "../scenarios.ts";
import { args, load } from "./library.ts";

const { writeAtomic } = await load("mod.ts");
for (const file of args) {
  for (const n of [1, 2, 3]) {
    await writeAtomic(file, version(n), { ...KEEPING, createParents: true });
  }
}
