// The workloads of transactions. workloads.ts says what an entry is.

import assert from "node:assert/strict";
import { list } from "../support/harness.ts";
import { SIDECARS, versionWithSidecars } from "./sidecars.ts";
import { NAMES, versionOfTree } from "./trees.ts";
import { content, logVersionIn, record, versionIn } from "./versions.ts";

const recover = (dir, api) => api.recoverTransactions(`${dir}/journal`);

export const transacting = [
  {
    name: "transaction",
    step: (api, dir, version) =>
      api.transaction(`${dir}/journal`, (tx) => {
        for (const name of NAMES) {
          tx.write(`${dir}/${name}`, content(version), { createParents: true });
        }
        tx.append(`${dir}/log`, record(version));
      }),
    recover,
    read(dir) {
      assert.equal(logVersionIn(`${dir}/log`), versionOfTree(dir));
      return versionOfTree(dir);
    },
  },
  {
    name: "transaction with remove",
    step: (api, dir, version) =>
      api.transaction(`${dir}/journal`, (tx) => {
        tx.write(`${dir}/${version}`, content(version), { checksum: true });
        tx.remove(`${dir}/${version - 1}`);
      }),
    recover,
    read(dir) {
      const names = list(dir).filter((name) => /^\d/.test(name));
      assert.deepEqual(names, [names[0], `${names[0]}.sha256`]);
      return versionIn(`${dir}/${names[0]}`);
    },
  },
  {
    name: "transaction with backup and checksum",
    step: (api, dir, version) =>
      api.transaction(`${dir}/journal`, (tx) => {
        for (const name of ["a", "b"]) tx.write(`${dir}/${name}`, content(version));
      }, SIDECARS),
    recover,
    read(dir) {
      const [a, b] = ["a", "b"].map((name) => versionWithSidecars(`${dir}/${name}`, SIDECARS));
      assert.equal(a, b);
      return a;
    },
  },
];
