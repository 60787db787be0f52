// Runs Deno for someone who has only Node and npm: `node tools/deno.js task test`.

import { spawnSync } from "node:child_process";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { install } from "./install.js";

install("tools");
const launcher = fileURLToPath(new URL("./node_modules/deno/bin.cjs", import.meta.url));
const { status } = spawnSync(process.execPath, [launcher, ...process.argv.slice(2)], {
  stdio: "inherit",
});
process.exitCode = status ?? 1;
