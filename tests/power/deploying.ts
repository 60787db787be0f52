// The workloads of copies, links, releases and directories. workloads.ts says what an entry is.
// Sources are made with plain writes, which sync nothing.

import fs from "node:fs";
import { put } from "../support/harness.ts";
import { fill, versionOfTree } from "./trees.ts";
import { content, versionIn } from "./versions.ts";

export const deploying = [
  {
    name: "copyAtomic",
    step: (api, dir, version) =>
      api.copyAtomic(put(`${dir}/source`, content(version)), `${dir}/file`, { overwrite: true }),
    read: (dir) => versionIn(`${dir}/file`),
  },
  {
    name: "symlinkAtomic",
    async step(api, dir, version) {
      await api.writeAtomic(`${dir}/${version}`, content(version));
      await api.symlinkAtomic(`${version}`, `${dir}/link`);
    },
    read: (dir) => versionIn(`${dir}/link`),
  },
  {
    name: "symlinkAtomic by a swap",
    async step(api, dir, version) {
      await api.writeAtomic(`${dir}/${version}`, content(version));
      await api.symlinkAtomic(`${version}`, `${dir}/link`, { strategy: "swap" });
    },
    recover: (dir, api) => api.recover(`${dir}/link`),
    read: (dir) => versionIn(`${dir}/link`),
  },
  {
    name: "publishDir",
    step: (api, dir, version) => api.publishDir(`${dir}/site`, fill(version), { keep: 3 }),
    read(dir) {
      const release = fs.realpathSync(`${dir}/site`);
      try {
        return versionOfTree(release);
      } catch (error) {
        // A reader that is slower than three releases finds its own pruned.
        if (error.code !== "ENOENT" || fs.realpathSync(`${dir}/site`) === release) throw error;
        return this.read(dir);
      }
    },
  },
  {
    name: "replaceDir",
    step: (api, dir, version) => api.replaceDir(`${dir}/site`, fill(version)),
    read(dir) {
      // A reader that opens several files by path can meet an exchange between two of them.
      const identity = () => fs.statSync(`${dir}/site`).ino;
      const before = identity();
      try {
        return versionOfTree(`${dir}/site`);
      } catch (error) {
        if (identity() === before) throw error;
        return this.read(dir);
      }
    },
  },
  {
    name: "replaceDir by a swap",
    lacks: "exchange",
    step: (api, dir, version) => api.replaceDir(`${dir}/site`, fill(version), { strategy: "swap" }),
    recover: (dir, api) => api.recover(`${dir}/site`),
    read: (dir) => versionOfTree(`${dir}/site`),
  },
];
