// A copy is of one version, whatever others do to its source meanwhile.

import assert from "node:assert/strict";
import fs from "node:fs";
import { plant, treeOf } from "../support/files.ts";
import { halfWritten } from "../support/gates.ts";
import {
  apiOf,
  both,
  delay,
  hooked,
  inDirectory,
  posixOnly,
  put,
  read,
} from "../support/harness.ts";

const inPlace = { strategy: "in-place" };

for (const writes of [1, Infinity]) {
  both(`a copy that ${writes} in-place writes would cut across is of one version`, async (t) => {
    const writer = apiOf(true, hooked({}));
    let made = 0;
    const copy = (_, [from, to]) => {
      const head = read(from).slice(0, 2);
      if (made < writes) {
        const options = { ...inPlace, lock: { timeout: 0 } };
        writer.writeAtomic(t.file, `${++made}`.repeat(4), options).catch(() => {});
      }
      put(to, head + read(from).slice(2));
    };
    await t.api.on(hooked({ copy })).copyAtomic(put(t.file, "0000"), t.at("copy"));
    assert.deepEqual(treeOf(t.dir), { "file.txt": "1111", copy: "1111" });
  });
}

inDirectory("a copy waits for a writer that is overwriting its source", async (t) => {
  const { finish } = await halfWritten(t.api, put(t.file, "0000"), "1111");
  await Promise.all([t.api.copyAtomic(t.file, t.at("copy")), delay(50).then(finish)]);
  assert.equal(read(t.at("copy")), "1111");
});

both("a copy goes on when the directory with its source's lock is replaced", async (t) => {
  const site = plant(t.at("site"), { page: "0000" });
  let made = 0;
  const copy = (_, [from, to]) => {
    fs.copyFileSync(from, to);
    if (made === 2) return;
    fs.rmSync(site, { recursive: true });
    plant(site, { page: `${++made}`.repeat(4) });
  };
  await t.api.on(hooked({ copy })).copyAtomic(t.at("site", "page"), t.at("copy"));
  assert.deepEqual(treeOf(t.dir), { site: null, "site/page": "2222", copy: "2222" });
});

both("the lock of a link's earlier target does not vouch for a copy", async (t) => {
  const [link, first, second] = [t.at("link"), put(t.at("first"), "0000"), t.at("second")];
  fs.symlinkSync(first, link);
  put(second, "1111");
  const disturbances = [
    (to) => {
      put(to, "torn");
      fs.rmSync(link);
      fs.symlinkSync(second, link);
    },
    (to) => {
      put(to, "1122");
      put(second, "2222");
    },
  ];
  const copy = (real, args) => disturbances.length ? disturbances.shift()(args[1]) : real(...args);
  await t.api.on(hooked({ copy })).copyAtomic(link, t.at("copy"));
  assert.equal(read(t.at("copy")), "2222");
}, posixOnly);

both("a log that another program keeps adding to is copied", async ({ api, file, at }) => {
  const copy = (_, [from, to]) => {
    fs.copyFileSync(from, to);
    fs.appendFileSync(from, "line\n");
  };
  await api.on(hooked({ copy })).copyAtomic(put(file, "line\n"), at("copy"));
  assert.equal(read(at("copy")), "line\nline\n");
});

both("a file is not moved onto a link to itself", async ({ api, at, dir }) => {
  fs.symlinkSync("a", at("b"));
  for (const overwrite of [false, true]) {
    await assert.rejects(api.moveAtomic(put(at("a"), "text"), at("b"), { overwrite }), {
      code: "EEXIST",
    });
  }
  assert.deepEqual(treeOf(dir), { a: "text", b: "-> a" });
}, posixOnly);
