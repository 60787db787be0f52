// replaceDir(), and a path in place of `fill`.

import { filling } from "./deploy_scenarios.ts";

export const treeAt = (root, version) => ({
  [`${root}/a`]: `a ${version}`,
  [`${root}/sub/b`]: `sub/b ${version}`,
});

const SOURCE = treeAt("/other/build", 2);
const SWAP = { strategy: "swap" };

const replacing = (name, options, more = {}) => ({
  name: `replaceDir() ${name}`,
  before: { ...treeAt("/d/site", 1), "/d/site/gone": "only in the old" },
  after: treeAt("/d/site", 2),
  durability: options.durability,
  run: (api, at, disk) => api.replaceDir(at("/d/site"), filling(disk, 2), options),
  ...more,
});

const recover = (api, at) => api.recover(at("/d/site"));

export const exchanging = replacing("by an exchange", {});
export const swapping = replacing("by a swap", SWAP, { traits: { noExchange: true }, recover });
export const creating = replacing("of a missing directory", {}, { before: {} });
export const copying = replacing("from a path", {}, {
  extra: SOURCE,
  run: (api) => api.replaceDir("/d/site", "/other/build"),
});

export const scenarios = [
  exchanging,
  creating,
  copying,
  swapping,
  { ...swapping, traits: { windows: true }, faults: false },
  replacing('with durability "atomic"', { durability: "atomic" }, { faults: false }),
  {
    name: "publishDir() from a path",
    extra: SOURCE,
    before: {},
    after: treeAt("/d/link", 2),
    run: (api) => api.publishDir("/d/link", "/other/build"),
    faults: false,
  },
];
