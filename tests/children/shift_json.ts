// shift_json.ts FILE: reads a JSON array, and then removes its first element. Prints the length or
// the error for each.

import process from "node:process";
import { readJson, updateJson } from "../../mod.ts";

const file = process.argv[2];
for (const call of [() => readJson(file), () => updateJson(file, (list) => list.slice(1))]) {
  process.stdout.write(
    `${await call().then(({ length }) => length, (error) => error.code ?? error.name)} `,
  );
}
