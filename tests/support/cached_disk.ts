// A disk with a volatile write cache and a slow flush. cached_disk.c says how it works.

import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { delay } from "./harness.ts";
import { makeImage, run, withImage, withScratch } from "./rig.ts";

/** For `canRun`, beside the file system's mkfs. */
export const CACHED_DISK_NEEDS = [
  "/dev/loop-control",
  "/dev/fuse",
  "/usr/include/fuse3/fuse.h",
  "cc",
  "pkg-config",
  "mount",
];

async function compile(program) {
  const source = fileURLToPath(new URL("cached_disk.c", import.meta.url));
  const flags = (await run("pkg-config", "--cflags", "--libs", "fuse3")).trim().split(/\s+/);
  await run("cc", "-O2", source, ...flags, "-o", program);
}

/** Unmounting ends the program. A loop device may let go of its file a moment after its own unmount. */
async function unmount(point) {
  for (let tries = 1;; tries++) {
    try {
      return await run("umount", point);
    } catch (error) {
      if (tries === 20) {
        await run("umount", "--lazy", point);
        throw error;
      }
      await delay(100);
    }
  }
}

/**
 * A mount namespace that another program makes meanwhile gets a copy of the mount, which keeps the
 * file system alive after the unmount. Removing the mount point ends every copy.
 */
async function withMountAt(type, file, body, dir) {
  fs.mkdirSync(dir);
  try {
    return await withImage(type, file, body, dir);
  } finally {
    fs.rmdirSync(dir);
  }
}

function diskAt(type, directory) {
  const at = (name) => path.join(directory, name);
  return {
    /** Mounts its file system on a fresh directory, which is `dir` if that is given. */
    withMount: (body, dir?) => (dir ? withMountAt : withImage)(type, at("disk"), body, dir),
    /** How many flushes have found something in the cache. */
    flushes: () => fs.statSync(at("flushes")).size,
    /** That count is its size. */
    flushesFile: at("flushes"),
    /** A "w" for each block written and an "f" for each flush. Its size is the present moment. */
    historyFile: at("history"),
    /** Another disk: what a power cut would have left after `moment` events of the history. */
    async withCut({ moment, seed }, body) {
      const cut = at(`${moment}-${seed}`);
      fs.mkdirSync(cut);
      try {
        return await body(diskAt(type, cut));
      } finally {
        fs.rmdirSync(cut);
      }
    },
  };
}

/**
 * Gives `body` a disk that holds an empty file system of that type. Cuts need `history`, which keeps
 * every write in memory.
 *
 * ```ts
 * await withCachedDisk("xfs", { flushMicroseconds: 2000 }, (disk) =>
 *   disk.withMount(async (dir) => {
 *     const before = disk.flushes();
 *     await writeAtomic(`${dir}/file`, "text");
 *     console.log(disk.flushes() - before);
 *   }));
 * ```
 */
export function withCachedDisk(
  type,
  { flushMicroseconds = 0, history = false, bytes = undefined },
  body,
) {
  return withScratch(async (scratch) => {
    const [program, image, point] = ["cached_disk", "disk.img", "fuse"]
      .map((name) => path.join(scratch, name));
    await compile(program);
    await makeImage(type, image, bytes);
    fs.mkdirSync(point);
    await run(program, image, point, String(flushMicroseconds), ...history ? ["history"] : []);
    try {
      return await body(diskAt(type, point));
    } finally {
      await unmount(point);
    }
  });
}
