// Debian 13 in a directory, for its Wine 10. Today's Deno, Bun and Node crash under Wine 8.

import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { repository } from "../support/children.ts";
import { run } from "../support/rig.ts";

const SUITE = "trixie";
const cache = fileURLToPath(new URL("node_modules/.cache", import.meta.url));
const built = path.join(cache, SUITE);

export const TOOLS = ["unshare", "chroot", "mount", "debootstrap", "apt-get"];

/** Under /tmp, Bun fails to read the package.json files, so the checkout has a place of its own. */
export const CHECKOUT = "/srv/checkout/";

/** Takes the root, the checkout, the other directories to share, `--`, and a command. */
const ENTER = `
  root=$1 checkout=$2; shift 2
  mount --rbind /dev "$root/dev"
  mount -t proc proc "$root/proc"
  mount -t tmpfs tmpfs "$root/tmp"
  mkdir -p "$root${CHECKOUT}"
  mount --bind "$checkout" "$root${CHECKOUT}"
  while [ "$1" != -- ]; do mkdir -p "$root$1"; mount --bind "$1" "$root$1"; shift; done
  shift
  exec chroot "$root" "$@"
`;

/**
 * The command line that runs `command` in the chroot, which sees each of `shared` at its own path.
 * The namespaces are its own, so its mounts and all the processes that it starts end with it.
 */
export function inChroot(command, shared = [], root = built) {
  const unshare = ["unshare", "--mount", "--propagation=private", "--pid", "--kill-child"];
  return [...unshare, "sh", "-ec", ENTER, "sh", root, repository, ...shared, "--", ...command];
}

/** The mirror of Debian that apt uses here. On Ubuntu there is none, and debootstrap picks one. */
async function mirror() {
  const sources = async (...filter) =>
    (await run("apt-get", "indextargets", "--format=$(REPO_URI)", ...filter)).match(/\S+/g) ?? [];
  // Labels are known only once apt has its lists.
  return (await sources("Label: Debian"))[0] ??
    (await sources("--no-release-info")).find((uri) => uri.endsWith("/debian/"));
}

/** Builds the chroot unless it is there. It gets its name last, so half of one is never used. */
export async function ensureChroot() {
  if (fs.existsSync(built)) return;
  console.log(`Installing Debian ${SUITE} and its Wine in ${path.relative(process.cwd(), built)}`);
  fs.mkdirSync(cache, { recursive: true });
  const root = fs.mkdtempSync(`${built}-`);
  try {
    // apt downloads as a user of its own.
    fs.chmodSync(root, 0o755);
    const from = await mirror();
    const bootstrap = ["debootstrap", "--variant=minbase", SUITE, root, ...(from ? [from] : [])];
    // debootstrap mounts /proc and /sys, and would leave them if it were killed.
    await run("unshare", "--mount", "--propagation=private", "env", "-u", "TMPDIR", ...bootstrap);
    fs.copyFileSync("/etc/hosts", path.join(root, "etc", "hosts"));
    const apt = ["env", "-u", "TMPDIR", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"];
    const options = ["-oAcquire::Retries=3", "-oDpkg::Options::=--force-unsafe-io"];
    const install = ["install", "--no-install-recommends", ...options, "wine", "wine64"];
    for (const step of [install, ["clean"]]) await run(...inChroot([...apt, ...step], [], root));
    if (!fs.existsSync(built)) fs.renameSync(root, built);
  } finally {
    fs.rmSync(root, { recursive: true, force: true });
  }
}
