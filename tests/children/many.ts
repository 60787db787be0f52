// many.ts DIR FORM: a transaction over 1,000 files, and a release of 10,000.
import fs from "node:fs";
import process from "node:process";
import { apiOf, range } from "../support/harness.ts";

const [dir, form] = process.argv.slice(2);
const api = apiOf(form === "Sync");
await api.transaction(`${dir}/journal`, (tx) => {
  for (const i of range(1000)) tx.write(`${dir}/files/${i}`, `${i}`, { createParents: true });
});
await api.publishDir(`${dir}/site`, (release) => {
  for (const i of range(10_000)) fs.writeFileSync(`${release}/${i}`, `${i}`);
});
