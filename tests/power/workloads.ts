// What the library is doing when the power goes. The cuts are shared among these entries.
//
//   step(api, dir, version)  Takes `dir` from the version before to this one; version 0 starts from
//                            an empty directory. `api` is async or Sync by turns. End with the call
//                            to be judged, since a later sync could make up for one that it lacks.
//   read(dir)                The version found. Throws if that is not whole.
//   recover(dir, api)        Optional. Runs after the cut, before `read`.
//
// After `read`, the rig runs one more `step` on what the cut left, and expects to read that back.

import fs from "node:fs";
import { content, lastOfSeries, logVersionIn, record, versionIn } from "./versions.ts";

/** Replaces one file with `writeAtomic` and these options. */
export function replacing(name, options = {}) {
  return {
    name,
    step: (api, dir, version) => api.writeAtomic(`${dir}/file`, content(version), options),
    read: (dir) => versionIn(`${dir}/file`),
  };
}

export const workloads = [
  replacing("write"),
  replacing("write under the lock", { lock: true }),
  {
    name: "write from a stagingDir",
    step(api, dir, version) {
      const stagingDir = `${dir}/staging`;
      if (version === 0) fs.mkdirSync(stagingDir);
      return api.writeAtomic(`${dir}/file`, content(version), { stagingDir });
    },
    read: (dir) => versionIn(`${dir}/file`),
  },
  {
    name: "write through a link",
    step(api, dir, version) {
      if (version === 0) {
        fs.mkdirSync(`${dir}/real`);
        fs.symlinkSync("real/file", `${dir}/link`);
      }
      return api.writeAtomic(`${dir}/link`, content(version));
    },
    read: (dir) => versionIn(`${dir}/real/file`),
  },
  {
    name: "overwrite: false",
    step: (api, dir, version) =>
      api.writeAtomic(`${dir}/${version}`, content(version), { overwrite: false }),
    read: (dir) => lastOfSeries((version) => `${dir}/${version}`),
  },
  {
    name: "createParents",
    step: (api, dir, version) =>
      api.writeAtomic(`${dir}/${version}/deep/file`, content(version), { createParents: true }),
    read: (dir) => lastOfSeries((version) => `${dir}/${version}/deep/file`),
  },
  {
    name: "append",
    step: (api, dir, version) => api.appendAtomic(`${dir}/log`, record(version)),
    read: (dir) => logVersionIn(`${dir}/log`),
  },
  {
    name: "openAtomic",
    async step(api, dir, version) {
      const text = content(version);
      const writer = await api.openAtomic(`${dir}/file`);
      await writer.write(text.slice(0, text.length >> 1));
      await writer.write(text.slice(text.length >> 1));
      await writer.commit();
    },
    read: (dir) => versionIn(`${dir}/file`),
  },
];
