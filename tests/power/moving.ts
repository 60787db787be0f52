// The workloads of moveAtomic. workloads.ts says what an entry is. Sources are made with plain
// writes, which sync nothing. INTACT_ELSEWHERE is a directory on another device.

import fs from "node:fs";
import process from "node:process";
import { list, put } from "../support/harness.ts";
import { SIDECARS, versionWithSidecars } from "./sidecars.ts";
import { fill, versionOfTree } from "./trees.ts";
import { content, lastOfSeries, versionIn } from "./versions.ts";

const elsewhere = () => fs.mkdtempSync(`${process.env.INTACT_ELSEWHERE}/move-`);
const source = (dir, version) => put(`${dir}/inbox/${version}`, content(version));

/** A move is not done while its source is still there. */
const unlessLeft = (dir, version) =>
  fs.existsSync(`${dir}/inbox/${version}`) ? version - 1 : version;

export const moving = [
  {
    name: "moveAtomic",
    step: (api, dir, version) => api.moveAtomic(source(dir, version), `${dir}/${version}`),
    read: (dir) => unlessLeft(dir, lastOfSeries((version) => `${dir}/${version}`)),
  },
  {
    name: "moveAtomic with overwrite",
    step: (api, dir, version) =>
      api.moveAtomic(source(dir, version), `${dir}/file`, { overwrite: true }),
    read: (dir) => unlessLeft(dir, versionIn(`${dir}/file`)),
  },
  {
    name: "moveAtomic with backup and checksum",
    step: (api, dir, version) =>
      api.moveAtomic(source(dir, version), `${dir}/file`, { overwrite: true, ...SIDECARS }),
    recover: (dir, api) => api.recover(`${dir}/file`, SIDECARS),
    read: (dir) => versionWithSidecars(`${dir}/file`, SIDECARS),
  },
  {
    name: "moveAtomic of a tree",
    async step(api, dir, version) {
      fill(version)(`${dir}/inbox/${version}`);
      await api.moveAtomic(`${dir}/inbox/${version}`, `${dir}/${version}`);
    },
    read: (dir) => versionOfTree(`${dir}/${lastOfSeries((version) => `${dir}/${version}/a`)}`),
  },
  {
    name: "moveAtomic of a file across devices",
    step: (api, dir, version) =>
      api.moveAtomic(source(elsewhere(), version), `${dir}/file`, {
        crossDevice: true,
        overwrite: true,
      }),
    read: (dir) => versionIn(`${dir}/file`),
  },
  {
    name: "moveAtomic away to another device",
    // Each version takes away the file that the one before it made.
    async step(api, dir, version) {
      if (version === 0) put(`${dir}/0`, "moved");
      await api.writeAtomic(`${dir}/${version + 1}`, "moved");
      await api.moveAtomic(`${dir}/${version}`, `${elsewhere()}/file`, { crossDevice: true });
    },
    read: (dir) => Math.min(...list(dir).filter((name) => /^\d+$/.test(name)).map(Number)) - 1,
  },
  {
    name: "moveAtomic of a tree across devices",
    async step(api, dir, version) {
      const tree = elsewhere();
      fill(version)(tree);
      await api.moveAtomic(tree, `${dir}/${version}`, { crossDevice: true });
    },
    read(dir) {
      const last = lastOfSeries((version) => `${dir}/${version}/a`);
      return versionOfTree(`${dir}/${last}`);
    },
  },
  {
    name: "temporary file, settled and moved",
    async step(api, dir, version) {
      const inbox = await api.tempDir({ dir });
      const { path } = await api.tempFile({ dir: inbox.path });
      put(path, content(version));
      await api.waitUntilSettled(path, { quiet: 1 });
      await api.moveAtomic(path, `${dir}/file`, { overwrite: true });
    },
    read: (dir) => versionIn(`${dir}/file`),
  },
];
