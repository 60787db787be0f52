// Real file systems for the rigs that need root. Every mount here ends with the body that uses it.

import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { launch } from "./children.ts";
import { linux, root, scratchDirectory } from "./harness.ts";
import { seeded } from "./random.ts";

export const run = (...command) => launch(command).output();

/** Sparse, and a little more than the smallest that XFS accepts. */
const IMAGE_BYTES = 320 << 20;

/**
 * Left to themselves, ext4 and Btrfs go on zeroing and discarding blocks in the background, and
 * commit on a timer, which on a slow machine would make up for a missing sync.
 */
const FORMATS = {
  ext4: {
    mkfs: ["-q", "-b4096", "-Elazy_itable_init=0,lazy_journal_init=0"],
    mount: "loop,commit=300",
  },
  // A copy of an image has the original's UUID.
  xfs: { mkfs: ["-q"], mount: "loop,nouuid" },
  btrfs: { mkfs: ["-q"], mount: "loop,nodiscard,commit=300" },
  exfat: { mkfs: [] },
};

const PACKAGES = {
  "mkfs.ext4": "e2fsprogs",
  "mkfs.xfs": "xfsprogs",
  "mkfs.btrfs": "btrfs-progs",
  "mkfs.exfat": "exfatprogs",
  "mount.exfat-fuse": "exfat-fuse",
  "/usr/lib/openssh/sftp-server": "openssh-sftp-server",
  script: "bsdutils",
  setcap: "libcap2-bin",
  setfacl: "acl",
  setfattr: "attr",
  setpriv: "util-linux",
  unshare: "util-linux",
};

function installed(tool) {
  const directories = (process.env.PATH ?? "").split(path.delimiter);
  return directories.some((directory) => fs.existsSync(path.join(directory, tool)));
}

/**
 * Whether a rig can run. `needs` are tools, or devices by their path. If it cannot, this says what
 * is lacking, and fails the run in CI.
 */
export function canRun(rig, needs) {
  const lacking = !linux ? ["Linux"] : [
    ...(root ? [] : ["root"]),
    ...needs.filter((need) => !(path.isAbsolute(need) ? fs.existsSync(need) : installed(need)))
      .map((need) => PACKAGES[need] ? `${need} (from ${PACKAGES[need]})` : need),
  ];
  if (lacking.length === 0) return true;
  const failed = process.env.CI === "true" ? 1 : 0;
  console.log(`${failed ? "Cannot run" : "Skipped"}: ${rig} needs ${lacking.join(", ")}`);
  console.log(`0 passed, ${failed} failed`);
  process.exitCode = failed;
  return false;
}

/** Set INTACT_SEED to make other choices. */
export const seed = Number(process.env.INTACT_SEED ?? 1);

/** A source of whole numbers below a limit, with a stream for each `label`. */
export function choices(label) {
  const random = seeded(
    [...label].reduce((sum, char) => Math.imul(sum, 31) + char.charCodeAt(0) | 0, seed),
  );
  return (limit) => Math.floor(random() * limit);
}

export async function withScratch(body) {
  const dir = scratchDirectory();
  let cause;
  try {
    return await body(dir);
  } catch (error) {
    throw cause = error;
  } finally {
    removeScratch(dir, cause);
  }
}

/** A failed body may leave programs at work in `dir`. Its error is then the one to report. */
function removeScratch(dir, cause) {
  try {
    fs.rmSync(dir, { recursive: true, force: true });
  } catch (error) {
    throw cause ?? error;
  }
}

/** A FUSE daemon may keep its starter's pipes, so only the exit code is waited for. */
export async function withMount(command, point, body) {
  await withScratch((dir) =>
    run(
      "sh",
      "-c",
      '"$@" >"$0" 2>&1 </dev/null || { cat "$0" >&2; exit 1; }',
      `${dir}/log`,
      ...command,
      point,
    )
  );
  try {
    return await body(point);
  } finally {
    await run("umount", point).catch(async (error) => {
      // Something is still open there. That is a failure, but must not leave the mount behind.
      await run("umount", "--lazy", point);
      throw error;
    });
  }
}

export function withTmpfs(options, body) {
  return withScratch((dir) =>
    withMount(["mount", "-t", "tmpfs", "-o", options, "tmpfs"], dir, body)
  );
}

export function withBind(source, point, body) {
  return withMount(["mount", "--bind", source], point, body);
}

export async function makeImage(type, image, bytes = IMAGE_BYTES) {
  fs.writeFileSync(image, "", { flag: "wx" });
  fs.truncateSync(image, bytes);
  for (let tries = 1;; tries++) {
    try {
      return await run(`mkfs.${type}`, ...FORMATS[type].mkfs, image);
    } catch (error) {
      // mkfs.btrfs first looks at every mounted loop device, and another job may be detaching one.
      if (tries === 5 || !error.message.includes("cannot check mount status")) throw error;
    }
  }
}

/** FUSE wants a block device, and does not make one as `mount -o loop` does. */
async function withExfat(image, dir, body) {
  const device = (await run("losetup", "--find", "--show", image)).trim();
  try {
    return await withMount(["mount.exfat-fuse", device], dir, body);
  } finally {
    await run("losetup", "--detach", device);
  }
}

/** Mounts `image` on `dir`, or on a fresh directory. Unmounting detaches the loop device. */
export function withImage(type, image, body, dir?) {
  if (!dir) return withScratch((fresh) => withImage(type, image, body, fresh));
  if (type === "exfat") return withExfat(image, dir, body);
  return withMount(["mount", "-t", type, "-o", FORMATS[type].mount, image], dir, body);
}

/** An empty file system of that type. Its image is in memory, so that syncs cost little. */
export function withDisk(type, body) {
  return withTmpfs("size=400m", async (store) => {
    const image = path.join(store, "disk.img");
    await makeImage(type, image);
    return await withImage(type, image, body);
  });
}
