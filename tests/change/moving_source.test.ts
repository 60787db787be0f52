// A call relies on a path, and meanwhile the path comes to name another file, or the file changes
// without showing it.

import assert from "node:assert/strict";
import fs from "node:fs";
import { transactionSync } from "../../mod.ts";
import { currentFileSystem } from "../../runtime/current.ts";
import { plant } from "../support/files.ts";
import { halfWritten, is } from "../support/gates.ts";
import {
  both,
  delay,
  errno,
  hooked,
  inDirectory,
  posixOnly,
  put,
  read,
} from "../support/harness.ts";

function point(link, target) {
  fs.rmSync(link, { force: true });
  fs.symlinkSync(target, link);
  return link;
}

/** As on FAT, writes leave a file's times as they were. `pass()` makes those times long ago. */
function coarse(hooks) {
  const [{ clock }, time] = [currentFileSystem(), Date.now()];
  let ahead = 0;
  const stamped = (real, args) => {
    const stat = real(...args);
    return stat?.kind === "file" ? { ...stat, mtime: time, ctime: time } : stat;
  };
  const system = hooked({ lstat: stamped, stat: stamped, ...hooks });
  return {
    system: { ...system, clock: { ...clock, now: () => time + ahead } },
    pass: () => ahead = 3000,
  };
}

both("a slow copy notices a write that left the file's times as they were", async (t) => {
  let disturbed = false;
  const { system, pass } = coarse({
    copy(real, [from, to]) {
      if (disturbed) return real(from, to);
      disturbed = true;
      put(to, "0011");
      put(from, "1111");
      pass();
    },
  });
  await t.api.on(system).copyAtomic(put(t.file, "0000"), t.at("copy"));
  assert.equal(read(t.at("copy")), "1111");
});

both("a slow read notices a write that left the file's times as they were", async (t) => {
  let disturbed = false;
  const { system, pass } = coarse({
    close(real, args, { pathOf }) {
      if (!disturbed && is(pathOf(args[0]), t.file)) {
        disturbed = true;
        put(t.file, "1111");
        pass();
      }
      return real(...args);
    },
  });
  assert.equal(await t.api.on(system).readText(put(t.file, "0011")), "1111");
});

inDirectory("a copy does not wait behind the lock that it took from a dead writer", async (t) => {
  const copy = async (real, args) => {
    await real(...args);
    await (await halfWritten(t.api, t.file, "1111", { stale: 200 })).die();
    await delay(300);
  };
  let looks = 0;
  const lstat = (real, [path]) => {
    if (is(path, t.file) && ++looks > 100) throw new Error("it is waiting");
    return real(path);
  };
  // Large enough to be copied in the background.
  put(t.file, "0".repeat(1 << 20));
  const copying = t.api.on(hooked({ copy, lstat })).copyAtomic(t.file, t.at("copy"));
  await assert.rejects(copying, { code: "ECORRUPT", message: /unfinished/ });
});

inDirectory("a read waits for the writer of the file that its link leads to now", async (t) => {
  const [first, second] = [put(t.at("first"), "0000"), put(t.at("second"), "2222")];
  const writers = [
    await halfWritten(t.api, first, "1111"),
    await halfWritten(t.api, second, "3333"),
  ];
  const reading = t.api.on(hooked({})).readText(point(t.at("link"), first));
  reading.catch(() => {});
  await delay(50);
  point(t.at("link"), second);
  await writers[0].finish();
  await delay(100);
  await writers[1].finish();
  assert.equal(await reading, "3333");
}, posixOnly);

both("a move between devices commits nothing once its source's lock has gone", async (t) => {
  const site = plant(t.at("site"), { page: "old" });
  const [source, dest] = [t.at("site", "page"), put(t.at("dest"), "the only copy")];
  const refusing = (real, args) => {
    if (!is(args[0], source) || !is(args[1], dest)) return real(...args);
    fs.rmSync(site, { recursive: true });
    plant(site, { page: "half written" });
    throw errno("EXDEV");
  };
  const moving = t.api.on(hooked({ rename: refusing }))
    .moveAtomic(source, dest, { crossDevice: true, overwrite: true });
  await assert.rejects(moving, { code: "ELOCKLOST" });
  assert.deepEqual([read(source), read(dest)], ["half written", "the only copy"]);
}, posixOnly);

for (const [link, path, to] of [["cur", "cur/n", "v2"], ["n", "n", "v2/n"]]) {
  for (const change of ["write", "append"]) {
    inDirectory(
      `a transaction's read of ${path} holds for its ${change} after a link moves`,
      async (t) => {
        plant(t.dir, { "v1/n": "5", "v2/n": "5" });
        const run = (meanwhile) => {
          point(t.at(link), to.replace("2", "1"));
          return t.api.transaction(t.at("journal"), async (tx) => {
            const n = Number(await tx.readText(t.at(path)));
            point(t.at(link), to);
            put(t.at("v2", "n"), meanwhile);
            await tx[change](t.at(path), `${n + 1}`);
          });
        };
        await assert.rejects(run("9"), { code: "ESTALE" });
        assert.deepEqual([read(t.at("v1", "n")), read(t.at("v2", "n"))], ["5", "9"]);
        await run("5");
        assert.equal(read(t.at("v2", "n")), change === "write" ? "6" : "56");
      },
      posixOnly,
    );
  }
}

inDirectory("a transaction reads through a link, and then puts a file in its place", async (t) => {
  const link = point(t.at("link"), put(t.file, "old"));
  await t.api.transaction(t.at("journal"), async (tx) => {
    const text = await tx.readText(link);
    await tx.remove(link);
    await tx.write(link, `${text} and new`);
  });
  assert.deepEqual([read(t.file), read(link)], ["old", "old and new"]);
}, posixOnly);

inDirectory("a Sync transaction's read holds for its write after a link moves", (t) => {
  plant(t.dir, { "v1/n": "5", "v2/n": "9", cur: "-> v1" });
  const increment = (tx) => {
    const n = Number(tx.readText(t.at("cur", "n")));
    point(t.at("cur"), "v2");
    tx.write(t.at("cur", "n"), `${n + 1}`);
  };
  assert.throws(() => transactionSync(t.at("journal"), increment), { code: "ESTALE" });
  assert.deepEqual([read(t.at("v1", "n")), read(t.at("v2", "n"))], ["5", "9"]);
}, posixOnly);
