// replaceDir() at mount points, in a container's image, and for a user who is not root.

import assert from "node:assert/strict";
import fs from "node:fs";
import { after } from "node:test";
import { currentFileSystem } from "../../runtime/current.ts";
import { plant, treeOf } from "../support/files.ts";
import { both, list, modeOf } from "../support/harness.ts";
import { run, withBind, withMount, withTmpfs } from "../support/rig.ts";
import { callCommand, otherUsers, outcomeOf } from "./calls.ts";
import { withOverlay } from "./file_systems.ts";

const system = currentFileSystem();
const bare = { ...system, offers: (feature) => feature !== "exchange" && system.offers(feature) };
const SWAP = { strategy: "swap" };
const OLD = { sub: null, "sub/page": "old" };
const NEW = { sub: null, "sub/page": "new" };
const USER = 61001;

const { launchAs, dispose } = otherUsers();
after(dispose);

const mounts = {
  "a mount point": (site, _host, body) => withMount(["mount", "-t", "tmpfs", "tmpfs"], site, body),
  "a bind mount": (site, host, body) => withBind(host, site, body),
};

for (const [name, mount] of Object.entries(mounts)) {
  both(`replaceDir() refuses ${name} before fill runs`, ({ api, at, dir }) => {
    plant(dir, { "www/site": null, host: null });
    return mount(at("www", "site"), at("host"), async (site) => {
      plant(site, OLD);
      for (const options of [{}, SWAP]) {
        const refusal = { code: "EBUSY", committed: false, message: /mount point/ };
        await assert.rejects(api.replaceDir(site, assert.fail, options), refusal);
      }
      assert.deepEqual([list(at("www")), treeOf(site)], [["site"], OLD]);
    });
  });
}

both(
  "a mount inside the old tree keeps its files, and stops no sweep",
  ({ api, at }) =>
    withTmpfs("size=1m", async (dir) => {
      const volume = plant(at("volume"), OLD);
      plant(dir, { "site/uploads": null });
      await run("mount", "--bind", volume, `${dir}/site/uploads`);
      try {
        await api.replaceDir(`${dir}/site`, (tree) => plant(tree, NEW));
        const later = { ...system, processes: { ...system.processes, status: () => "dead" } };
        await api.on(later).sweep(dir, { olderThan: 0 });
        assert.deepEqual([treeOf(`${dir}/site`), treeOf(volume)], [NEW, OLD]);
      } finally {
        const moved = list(dir).map((name) => `${dir}/${name}/intact-tree/uploads`);
        await run("umount", [...moved, `${dir}/site/uploads`].find((path) => fs.existsSync(path)));
      }
    }),
);

both("replaceDir() explains a directory in the lower layer", ({ api, at, dir }) => {
  plant(at("site"), OLD);
  return withOverlay(dir, async (top) => {
    const replace = (on) => api.on(on).replaceDir(`${top}/site`, (tree) => plant(tree, NEW), SWAP);
    for (const on of [system, bare]) {
      await assert.rejects(replace(on), {
        code: "EXDEV",
        committed: false,
        message: /lower layer/,
      });
      assert.deepEqual([list(top), treeOf(`${top}/site`)], [["site"], OLD]);
    }
    fs.rmSync(`${top}/site`, { recursive: true });
    for (const on of [system, system, bare]) await replace(on);
    assert.deepEqual([list(top), treeOf(`${top}/site`)], [["site"], NEW]);
  });
});

/** Deno can be denied the layer. Node's copy for other users has no `koffi`, and always swaps. */
function replaceAs(uid, api, args, layer) {
  const [binary, ...words] = callCommand(api, "replaceDir", [...args, SWAP]);
  const flags = words.flatMap((word) => word === "-A" && !layer ? ["-A", "--deny-ffi"] : [word]);
  return outcomeOf(launchAs({ uid }, [binary, ...flags]));
}

for (const layer of "Deno" in globalThis ? [true, false] : [true]) {
  const how = layer ? "" : ", without the layer";
  both(`a user replaces read-only directories of their own, and no others${how}`, async (t) => {
    const [site, source] = [plant(t.at("www", "site"), OLD), plant(t.at("source"), NEW)];
    const theirs = plant(t.at("www", "theirs"), OLD);
    await run("chown", "-R", `${USER}:${USER}`, t.dir);
    await run("chown", "-R", "0:0", theirs);
    await run("chmod", "-R", "a=rX", site, source, theirs);
    assert.deepEqual(await replaceAs(USER, t.api, [site, source], layer), { code: "ok" });
    assert.deepEqual([treeOf(site), modeOf(site), modeOf(`${site}/sub`)], [NEW, 0o555, 0o555]);
    const { code, committed, message } = await replaceAs(USER, t.api, [theirs, source], layer);
    assert.deepEqual([code, committed, treeOf(theirs)], ["EACCES", false, OLD]);
    assert.match(message, /may not write to it/);
    assert.deepEqual(list(t.at("www")), ["site", "theirs"]);
  });
}
