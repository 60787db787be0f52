// Patches `fs` in place, as fs-monkey does, which its named exports do not follow. Then it writes.

import fs from "node:fs";

const { renameSync } = fs;
let renames = 0;
Object.assign(fs, { Stats: class {}, renameSync: (...args) => (renames++, renameSync(...args)) });
const { writeAtomicSync } = await import("@intact/fs");
writeAtomicSync("patched", "", { attributes: "require" });
console.log(renames);
