// Real kills, unkind file systems and other users, on Deno, Bun and Node. Arguments narrow the run:
// a runtime, or part of a file name.

import process from "node:process";
import { install } from "../../tools/install.js";
import { runtimes } from "../support/children.ts";
import { canRun, withScratch } from "../support/rig.ts";
import { conclude, runSuite, testFiles } from "../support/suite.ts";

const NEEDS = [
  "/dev/loop-control",
  "/dev/fuse",
  "mount",
  "losetup",
  "mkfs.xfs",
  "mkfs.btrfs",
  "mkfs.exfat",
  "mount.exfat-fuse",
  "setfattr",
  "setpriv",
  "strace",
];

const words = process.argv.slice(2);
const chosen = runtimes.filter((runtime) => words.includes(runtime));
const parts = words.filter((word) => !runtimes.includes(word));
const files = testFiles("tests/mounts")
  .filter((file) => parts.length === 0 || parts.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${parts.join(" or ")}`);

if (canRun("the mounts rig", NEEDS)) {
  install("tools");
  await withScratch(async (cache) => {
    // Node would otherwise strip the library's types again in every child.
    process.env.NODE_COMPILE_CACHE = cache;
    process.env.INTACT_ELSEWHERE = cache;
    conclude(
      await Promise.all((chosen.length ? chosen : runtimes).map((each) => runSuite(each, files))),
    );
  });
}
