// Real kills, unkind file systems and other users, on Deno, Bun and Node. Arguments narrow the run:
// a runtime, or part of the name of a test file or a file system.

import process from "node:process";
import { install } from "../../tools/install.js";
import { runtimes } from "../support/children.ts";
import { canRun, withScratch } from "../support/rig.ts";
import { conclude, runSuite, testFiles } from "../support/suite.ts";
import { conform } from "./conformance.ts";
import { FILE_SYSTEMS, NEEDS as DRIVERS } from "./file_systems.ts";
import { CACHED_DISK_NEEDS } from "../support/cached_disk.ts";

const NEEDS = [
  "/dev/loop-control",
  "/dev/fuse",
  "mount",
  "losetup",
  "mkfs.xfs",
  "mkfs.btrfs",
  "mkfs.exfat",
  "mount.exfat-fuse",
  "script",
  "setcap",
  "setfacl",
  "setfattr",
  "setpriv",
  "strace",
  ...DRIVERS,
  ...CACHED_DISK_NEEDS,
];

const words = process.argv.slice(2);
const chosen = runtimes.filter((runtime) => words.includes(runtime));
const parts = words.filter((word) => !runtimes.includes(word));
const wanted = (name) => parts.length === 0 || parts.some((part) => name.includes(part));
const files = testFiles("tests/mounts").filter(wanted);
const fileSystems = Object.keys(FILE_SYSTEMS).filter(wanted);
if (files.length + fileSystems.length === 0) {
  throw new Error(`Nothing matches ${parts.join(" or ")}`);
}

if (canRun("the mounts rig", NEEDS)) {
  install("tools");
  await withScratch(async (cache) => {
    // Node would otherwise strip the library's types again in every child.
    process.env.NODE_COMPILE_CACHE = cache;
    process.env.INTACT_ELSEWHERE = cache;
    const suites = files.length === 0 ? [] : chosen.length ? chosen : runtimes;
    conclude([
      ...await Promise.all(suites.map((each) => runSuite(each, files))),
      ...await conform(fileSystems),
    ]);
  });
}
