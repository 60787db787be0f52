// replace.ts DIRECTORY: replaces it, as fast as it can, until it is killed.
import process from "node:process";
import { replaceDir } from "../../mod.ts";
import { put } from "../support/harness.ts";

for (let i = 1;; i++) {
  await replaceDir(process.argv[2], (dir) => void put(`${dir}/page`, "new"), {
    durability: "none",
  });
  if (i === 1 || i === 300) console.log(`replaced ${i}.`);
}
