// deno run -A bench/json_run.ts [RUNTIME…] [SHAPE…] [MEGABYTES…]: compares updateJson with reading,
// parsing, stringifying and writing. Exits with 1 if a ratio is beyond its target.

import fs from "node:fs";
import process from "node:process";
import { commandFor, launch, repository, runtimes } from "../tests/support/children.ts";
import { withScratch } from "../tests/support/rig.ts";
import { documents, textsOf } from "./json_documents.ts";
import { capital, table } from "./report.ts";

const TARGETS = { ms: 4, mebibytes: 3 };
/** By megabytes. Long runs vary less. */
const ROUNDS = { 9: 7, 90: 3 };
const SIZES = Object.keys(ROUNDS);

const words = process.argv.slice(2);
const known = [...runtimes, ...Object.keys(documents), ...SIZES];
const unknown = words.find((word) => !known.includes(word));
if (unknown) throw new Error(`${unknown} is none of ${known.join(", ")}`);

function chosen(all) {
  const named = all.filter((each) => words.includes(each));
  return named.length > 0 ? named : all;
}

async function measure(runtime, who, shape, file, text) {
  fs.writeFileSync(file, text);
  const command = commandFor(runtime, `${repository}/bench/json_child.ts`, [who, shape, file]);
  return JSON.parse(await launch(command).output());
}

/** The median ratios of time and of memory. */
async function compare(runtime, shape, file, [ourText, plainText], count) {
  const rounds = [];
  for (let i = 0; i < count; i++) {
    rounds.push([
      await measure(runtime, "intact", shape, file, ourText),
      await measure(runtime, "plain", shape, file, plainText),
    ]);
  }
  return Object.entries(TARGETS).map(([figure, target]) => {
    const ratios = rounds.map(([ours, plain]) => ours[figure] / plain[figure]);
    const median = ratios.sort((a, b) => a - b)[count >> 1];
    if (median > target) process.exitCode = 1;
    return median.toFixed(1) + (median > target ? " ✗" : "");
  }).join(" / ");
}

const lines = [];
await withScratch(async (dir) => {
  for (const size of chosen(SIZES)) {
    for (const shape of chosen(Object.keys(documents))) {
      const texts = textsOf(documents[shape], Number(size) * 1e6);
      const line = [shape, size];
      for (const runtime of chosen(runtimes)) {
        line.push(await compare(runtime, shape, `${dir}/file.json`, texts, ROUNDS[size]));
      }
      console.error(line.join("  "));
      lines.push(line);
    }
  }
});
console.log(table(["Time / memory", "MB", ...chosen(runtimes).map(capital)], lines));
