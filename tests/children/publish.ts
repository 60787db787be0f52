// publish.ts LINK NAME COUNT: publishes releases, slowly. With the name "stall" it never ends one.
import process from "node:process";
import { publishDir } from "../../mod.ts";
import { delay, put } from "../support/harness.ts";

const [link, name, count] = process.argv.slice(2);
for (let i = 0; i < Number(count); i++) {
  await publishDir(link, async (dir) => {
    put(`${dir}/page`, `${name} ${i}`);
    console.log("filling");
    await delay(name === "stall" ? 60_000 : 3);
    put(`${dir}/sub/page`, `${name} ${i}`);
  }, { keep: Infinity });
}
