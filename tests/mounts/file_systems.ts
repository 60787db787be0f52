// The file systems that the conformance suite runs on here. Each entry mounts one in the scratch
// directory `t.dir`, and gives `body` the directories of its two clients.

import fs from "node:fs";
import { withDisk, withMount, withTmpfs } from "../support/rig.ts";

const SFTP_SERVER = "/usr/lib/openssh/sftp-server";

export const NEEDS = ["unshare", "sshfs", SFTP_SERVER, "mergerfs", "gocryptfs", "rclone"];

const shared = (body) => (dir) => body([dir, dir]);
const once = (command, t, body) => withMount(command, t.make("a"), shared(body));
const twice = (command, t, body) =>
  withMount(command, t.make("a"), (a) => withMount(command, t.make("b"), (b) => body([a, b])));

/** It talks to a server on a pipe, and never to a network. */
function sshfs(t) {
  fs.writeFileSync(`${t.dir}/ssh`, `#!/bin/sh\nexec ${SFTP_SERVER}\n`, { mode: 0o755 });
  return ["sshfs", "-o", `ssh_command=${t.dir}/ssh`, `localhost:${t.make("store")}`];
}

/** Two branches of one size, so that each new name goes to the one that is emptier just then. */
const mergerfs = (t, body) =>
  withTmpfs(
    "size=64m",
    (one) =>
      withTmpfs("size=64m", (two) =>
        once(["mergerfs", "-o", "category.create=mfs,minfreespace=1M", `${one}:${two}`], t, body)),
  );

async function gocryptfs(t, body) {
  fs.writeFileSync(`${t.dir}/password`, "test");
  const command = ["gocryptfs", "-q", "-nosyslog", "-passfile", `${t.dir}/password`];
  await t.run(...command, "-init", "-scryptn", "10", t.make("store"));
  return await once([...command, t.make("store")], t, body);
}

/** Mounts an overlay on `lower`, as a container does on its image. */
export const withOverlay = (lower, body) =>
  withTmpfs("size=64m", (top) => {
    const [upper, work, merged] = ["upper", "work", "merged"].map((name) => `${top}/${name}`);
    for (const dir of [upper, work, merged]) fs.mkdirSync(dir);
    const options = `lowerdir=${lower},upperdir=${upper},workdir=${work},redirect_dir=off`;
    return withMount(["mount", "-t", "overlay", "-o", options, "overlay"], merged, body);
  });

const rclone = (t) => [
  "rclone",
  "mount",
  "--daemon",
  "--vfs-cache-mode=writes",
  "--vfs-write-back=0",
  `--config=${t.dir}/rclone.conf`,
  `--cache-dir=${t.dir}/cache`,
  t.make("store"),
];

export const FILE_SYSTEMS = {
  "ext4": (_, body) => withDisk("ext4", shared(body)),
  "XFS": (_, body) => withDisk("xfs", shared(body)),
  "Btrfs": (_, body) => withDisk("btrfs", shared(body)),
  "overlayfs": (t, body) => withOverlay(t.make("lower"), shared(body)),
  "exFAT by FUSE": (_, body) => withDisk("exfat", shared(body)),
  "gocryptfs": gocryptfs,
  "mergerfs": mergerfs,
  "sshfs": (t, body) => twice(sshfs(t), t, body),
  "rclone, one mount": (t, body) => once(rclone(t), t, body),
  "rclone, two mounts": (t, body) => twice(rclone(t), t, body),
};
