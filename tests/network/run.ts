// The conformance suite on the kernel's NFS, SMB, FAT and exFAT, in an emulated guest that has no
// network device. Arguments narrow it to the file systems with those words in their names.
// With INTACT_LONG set, each check is made on every runtime. "install" runs nothing.

import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { install } from "../../tools/install.js";
import { judge } from "../conformance/table.ts";
import { repository } from "../support/children.ts";
import { read } from "../support/harness.ts";
import { canRun, run, withScratch } from "../support/rig.ts";
import { conclude } from "../support/suite.ts";
import { FILE_SYSTEMS } from "./file_systems.ts";

const at = (...names) => path.join(repository, ...names);
const WORK = at("tests", "network", "node_modules", ".guest");

/** Stripping types is slow under emulation. */
const bundle = (source, job) =>
  run(
    at("node_modules", ".bin", "esbuild"),
    at("tests", source),
    ...["--bundle", "--format=esm", "--platform=node", "--target=node22", "--log-level=error"],
    `--outfile=${job}/${path.basename(source, ".ts")}.mjs`,
  );

function inGuest(names) {
  return withScratch(async (job) => {
    for (const source of ["conformance/agent.ts", "network/inside.ts"]) await bundle(source, job);
    const settings = ["INTACT_CHECK", "INTACT_LONG"].map((name) =>
      `${name}=${process.env[name] ?? ""}`
    );
    const command = ["env", ...settings, "/tools/bun/bin/bun.exe", "/job/inside.mjs", ...names];
    fs.writeFileSync(`${job}/run.sh`, command.map((word) => `'${word}'`).join(" "));
    // The guest's console is all that tells why it failed.
    await run(
      "sh",
      "-c",
      '"$@" >&2',
      "sh",
      at("tests/network/guest/boot.sh"),
      WORK,
      job,
      at("tools/node_modules"),
    );
    const outcomes = JSON.parse(read(`${job}/outcomes.json`));
    return names.map((name) => judge(name, outcomes[name]));
  });
}

const words = process.argv.slice(2).filter((word) => word !== "install");
const names = Object.keys(FILE_SYSTEMS)
  .filter((name) => words.length === 0 || words.some((word) => name.includes(word)));
if (names.length === 0) throw new Error(`No file system matches ${words.join(" or ")}`);

if (canRun("the network rig", ["apt-get", "dpkg-deb", "mkfs.ext4"])) {
  for (const directory of [".", "tools"]) install(directory);
  const prepare = at("tests/network/guest/prepare.sh");
  const built = fs.statSync(`${WORK}/initrd.cpio`, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (built < fs.statSync(prepare).mtimeMs) await run(prepare, WORK);
  // A guest has one core.
  const halves = Object.values(Object.groupBy(names, (name) => /SMB|exFAT/.test(name)));
  if (!process.argv.includes("install")) conclude((await Promise.all(halves.map(inGuest))).flat());
}
