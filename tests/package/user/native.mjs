// Says whether the native layer is there.

import fs from "node:fs";
import { replaceDirSync, writeAtomicSync } from "@intact/fs";

try {
  for (const name of ["old", "new"]) {
    replaceDirSync(
      "out",
      (dir) => writeAtomicSync(`${dir}/${name}`, "", { attributes: "require" }),
    );
  }
  console.log(fs.readdirSync("out").join() === "new" ? "exchanged" : "wrong");
} catch (error) {
  console.log(error.code);
}
