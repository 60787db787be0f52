// count.ts FILE NAME COUNT: adds 1 to a JSON counter COUNT times, by turns async and Sync, and
// prints a dot for each increment that was acknowledged.
import process from "node:process";
import { updateJson, updateJsonSync } from "../../mod.ts";
import { acknowledge } from "../support/acknowledge.ts";

const [file, name, count] = process.argv.slice(2);
const add = (value) => ({ ...value, total: value.total + 1, [name]: (value[name] ?? 0) + 1 });
const options = { default: { total: 0 }, lock: { stale: 300, timeout: 150_000 } };
for (let done = 0; done < Number(count);) {
  try {
    await (done % 2 ? updateJsonSync : updateJson)(file, add, options);
    acknowledge(".");
    done++;
  } catch (error) {
    if (error.code !== "ELOCKLOST" || error.committed) throw error;
  }
}
