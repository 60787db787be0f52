// Workloads that make no promise of durability, in the form that workloads.ts describes.
//
//   mustLose  A control: unless it loses a write on each file system, the rig is blind there.
//   mayTear   A torn file is counted, and does not fail the run.

import { content, versionIn } from "./versions.ts";
import { replacing } from "./workloads.ts";

/** Another package, with its defaults. */
function other(name, write) {
  let loaded;
  return {
    name,
    mayTear: true,
    async step(api, dir, version) {
      loaded ??= await import(name);
      await write(loaded, api.sync, `${dir}/file`, content(version));
    },
    read: (dir) => versionIn(`${dir}/file`),
  };
}

export const comparisons = [
  { ...replacing('durability: "atomic"', { durability: "atomic" }), mustLose: true },
  { ...replacing('durability: "none"', { durability: "none" }), mustLose: true, mayTear: true },
  other(
    "write-file-atomic",
    ({ default: write }, sync, ...args) => (sync ? write.sync : write)(...args),
  ),
  other(
    "atomically",
    (atomically, sync, ...args) => atomically[sync ? "writeFileSync" : "writeFile"](...args),
  ),
  // It has no Sync form.
  other("steno", ({ Writer }, _sync, file, text) => new Writer(file).write(text)),
];
