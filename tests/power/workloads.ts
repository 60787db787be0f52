// What the library is doing when the power goes. The cuts are shared among these entries.
//
//   step(api, dir, version)  Takes `dir` from the version before to this one; version 0 starts from
//                            an empty directory. `api` is async or Sync by turns. End with the call
//                            to be judged, since a later sync could make up for one that it lacks.
//   read(dir)                The version found. Throws if that is not whole.
//   recover(dir, api)        Optional. Runs after the cut, before `read`.
//   lacks                    Optional. A feature of the system to hide while the steps are recorded.
//
// After `read`, the rig runs one more `step` on what the cut left, and expects to read that back.

import fs from "node:fs";
import writeFileAtomic from "../../write_file_atomic.ts";
import { zeros } from "../support/files.ts";
import { list, put, range, read } from "../support/harness.ts";
import { deploying } from "./deploying.ts";
import { moving } from "./moving.ts";
import { SIDECARS, versionWithSidecars } from "./sidecars.ts";
import { transacting } from "./transacting.ts";
import { content, lastOfSeries, logVersionIn, record, versionIn, versionOf } from "./versions.ts";

/** Replaces one file with `writeAtomic` and these options. */
export function replacing(name, options = {}) {
  return {
    name,
    step: (api, dir, version) => api.writeAtomic(`${dir}/file`, content(version), options),
    read: (dir) => versionIn(`${dir}/file`),
  };
}

/** A commit of several steps. The recovery must leave the file and its backup one version apart. */
function recorded(name, options) {
  return {
    ...replacing(name, options),
    recover: (dir, api) => api.recover(`${dir}/file`, options),
    read: (dir) => versionWithSidecars(`${dir}/file`, options),
  };
}

/** A call that makes a good file of one that plain writes left, with a new name for each version. */
function adopting(name, prepare, call) {
  return {
    name,
    step: (api, dir, version) => call(api, put(`${dir}/${version}`, prepare(content(version)))),
    // The newest may be as the plain write left it. Without it, a call that was lost shows as that.
    recover(dir) {
      const newest = Math.max(...list(dir).filter((name) => /^\d+$/.test(name)).map(Number));
      if (read(`${dir}/${newest}`) !== content(newest)) fs.rmSync(`${dir}/${newest}`);
    },
    read: (dir) => lastOfSeries((version) => `${dir}/${version}`),
  };
}

/** Files in one directory, so that async calls share its sync. */
const crowd = (dir) => range(5).map((i) => `${dir}/file-${i}`);

export const workloads = [
  replacing("write"),
  replacing("write under the lock", { lock: true }),
  {
    name: "write under a held lock",
    async step(api, dir, version) {
      const lock = await api.lock(`${dir}/file`);
      await api.writeAtomic(`${dir}/file`, content(version), { lock });
      await lock.release();
    },
    read: (dir) => versionIn(`${dir}/file`),
  },
  {
    name: "writes at once",
    step: (api, dir, version) =>
      Promise.all(crowd(dir).map((file) => api.writeAtomic(file, content(version)))),
    read: (dir) => Math.min(...crowd(dir).map((file) => versionIn(file))),
  },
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
    name: "append in place",
    step: (api, dir, version) =>
      api.appendAtomic(`${dir}/log`, record(version), { strategy: "in-place" }),
    recover: (dir, api) => api.recover(`${dir}/log`),
    read: (dir) => logVersionIn(`${dir}/log`),
  },
  {
    name: "append with backup and checksum",
    step: (api, dir, version) => api.appendAtomic(`${dir}/log`, record(version), SIDECARS),
    recover: (dir, api) => api.recover(`${dir}/log`, SIDECARS),
    read: (dir) => versionWithSidecars(`${dir}/log`, SIDECARS, logVersionIn),
  },
  {
    name: "the drop-in",
    step: (api, dir, version) =>
      (api.sync ? writeFileAtomic.sync : writeFileAtomic)(`${dir}/file`, content(version)),
    read: (dir) => versionIn(`${dir}/file`),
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
  recorded("backup and checksum", { backup: 2, checksum: true }),
  recorded("swap", { strategy: "swap", backup: true }),
  recorded("in-place", { strategy: "in-place", checksum: true }),
  {
    name: "writeJson",
    step: (api, dir, version) => api.writeJson(`${dir}/file`, { text: content(version) }),
    read: (dir) => versionOf(JSON.parse(read(`${dir}/file`)).text),
  },
  {
    name: "updateText",
    step: (api, dir, version) => api.updateText(`${dir}/file`, () => content(version)),
    read: (dir) => versionIn(`${dir}/file`),
  },
  adopting(
    "updateText that changes nothing",
    (text) => text,
    (api, file) => api.updateText(file, (text) => text),
  ),
  {
    name: "updateJson",
    step: (api, dir, version) =>
      api.updateJson(`${dir}/file`, (old) => ({ ...old, text: content(version) })),
    read: (dir) => versionOf(JSON.parse(read(`${dir}/file`)).text),
  },
  {
    name: "removeAtomic",
    // Each version removes the file that the one before it made.
    async step(api, dir, version) {
      await api.writeAtomic(`${dir}/${version + 1}`, "a");
      await api.removeAtomic(`${dir}/${version}`);
    },
    read: (dir) => Math.min(...list(dir).filter((name) => /^\d+$/.test(name)).map(Number)) - 1,
  },
  {
    name: "removeAtomic with backups",
    async step(api, dir, version) {
      for (const text of ["a", "b"]) {
        await api.writeAtomic(`${dir}/${version + 1}`, text, { backup: true });
      }
      await api.removeAtomic(`${dir}/${version}`);
    },
    async recover(dir, api) {
      const versions = new Set(
        list(dir).map((name) => /^\.?(\d+)/.exec(name)?.[1]).filter(Boolean),
      );
      for (const version of versions) await api.recover(`${dir}/${version}`);
    },
    read: (dir) =>
      Math.min(...list(dir).filter((name) => /^\d+(\.bak)?$/.test(name)).map(parseFloat)) - 1,
  },
  {
    name: "recover",
    async step(api, dir, version) {
      await api.writeAtomic(`${dir}/${version}.bak`, content(version));
      put(`${dir}/${version}`, zeros(100));
      await api.recover(`${dir}/${version}`);
    },
    // Only the newest may still be damaged, so that a repair which was lost shows.
    async recover(dir, api) {
      const newest = Math.max(
        ...list(dir).filter((name) => /^\d+\.bak$/.test(name)).map(parseFloat),
      );
      const { state } = await api.inspect(`${dir}/${newest}`, { validate: versionIn });
      if (state !== "ok") fs.rmSync(`${dir}/${newest}`, { force: true });
    },
    read: (dir) => lastOfSeries((version) => `${dir}/${version}`),
  },
  adopting(
    "recover by stripping NULs",
    (text) => text.replace("\n", `\n${"\0".repeat(100)}`),
    (api, file) => api.recover(file, { text: true }),
  ),
  ...deploying,
  ...moving,
  ...transacting,
];
