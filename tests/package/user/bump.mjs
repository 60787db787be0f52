// bump.mjs VERSION FILE…: sets the version in each package.json.

import process from "node:process";
import { updateJson } from "@intact/fs";

const [version, ...files] = process.argv.slice(2);
for (const file of files) {
  await updateJson(file, (manifest) => ({ ...manifest, version }));
}
