// Runs the tests of this folder: against JSR, or with an argument, against that checkout of std.

import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { repository } from "../support/children.ts";
import { withScratch } from "../support/rig.ts";
import { importMapOf } from "./import_map.ts";

const [checkout] = process.argv.slice(2);
await withScratch((dir) => {
  let source = ["--config", "tests/std/deno.json"];
  if (checkout) {
    // A task runs in the repository, wherever it was started.
    const map = importMapOf(path.resolve(process.env.INIT_CWD ?? ".", checkout));
    fs.writeFileSync(path.join(dir, "map.json"), JSON.stringify(map));
    source = ["--no-config", "--no-remote", "--import-map", path.join(dir, "map.json")];
  }
  const args = ["test", "-A", "--no-check", ...source, "tests/std/std_test.ts"];
  const { status } = spawnSync(process.execPath, args, { cwd: repository, stdio: "inherit" });
  process.exitCode = status ?? 1;
});
