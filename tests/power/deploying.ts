// The workloads of the deploy calls. workloads.ts says what an entry is. Sources are made with
// plain writes, which sync nothing. INTACT_ELSEWHERE is a directory on another device.

import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { put } from "../support/harness.ts";
import { content, lastOfSeries, logVersionIn, record, versionIn } from "./versions.ts";

const NAMES = ["a", "b", "sub/c"];

const fill = (version) => (dir) => NAMES.forEach((name) => put(`${dir}/${name}`, content(version)));

/** The one version that all files of a tree have. */
function versionOfTree(dir) {
  const root = fs.realpathSync(dir);
  const [version, ...others] = new Set(NAMES.map((name) => versionIn(`${root}/${name}`)));
  assert.deepEqual(others, [], `a mix with version ${version}`);
  return version;
}

export const deploying = [
  {
    name: "copyAtomic",
    step: (api, dir, version) =>
      api.copyAtomic(put(`${dir}/source`, content(version)), `${dir}/file`, { overwrite: true }),
    read: (dir) => versionIn(`${dir}/file`),
  },
  {
    name: "moveAtomic",
    step: (api, dir, version) =>
      api.moveAtomic(put(`${dir}/inbox/${version}`, content(version)), `${dir}/${version}`),
    read: (dir) => lastOfSeries((version) => `${dir}/${version}`),
  },
  {
    name: "moveAtomic of a tree across devices",
    async step(api, dir, version) {
      const source = fs.mkdtempSync(`${process.env.INTACT_ELSEWHERE}/source-`);
      fill(version)(source);
      await api.moveAtomic(source, `${dir}/${version}`, { crossDevice: true });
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
  {
    name: "symlinkAtomic",
    async step(api, dir, version) {
      await api.writeAtomic(`${dir}/${version}`, content(version));
      await api.symlinkAtomic(`${version}`, `${dir}/link`);
    },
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
    name: "transaction",
    step: (api, dir, version) =>
      api.transaction(`${dir}/journal`, (tx) => {
        for (const name of NAMES) {
          tx.write(`${dir}/${name}`, content(version), { createParents: true });
        }
        tx.append(`${dir}/log`, record(version));
      }),
    recover: (dir, api) => api.recoverTransactions(`${dir}/journal`),
    read(dir) {
      assert.equal(logVersionIn(`${dir}/log`), versionOfTree(dir));
      return versionOfTree(dir);
    },
  },
];
