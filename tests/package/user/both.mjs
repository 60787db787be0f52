// `import` and `require` in one process.

import { createRequire } from "node:module";
import * as imported from "@intact/fs";
import dropIn from "@intact/fs/write-file-atomic";
import shared from "./shared.cjs";

const require = createRequire(import.meta.url);
await shared(
  { ...imported, dropIn },
  { ...require("@intact/fs"), dropIn: require("@intact/fs/write-file-atomic") },
);
console.log("done");
