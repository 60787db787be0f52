// Calls through a link that an earlier call, which has not been awaited, is changing.

import assert from "node:assert/strict";
import fs from "node:fs";
import * as intact from "../../mod.ts";
import { appendAtomic, writeAtomic, writeAtomicSync } from "../../mod.ts";
import { gate } from "../support/gates.ts";
import { delay, inDirectory, posixOnly, put, read } from "../support/harness.ts";

async function* behind(stop, text) {
  yield await stop.pass(() => text);
}

/** `current` leads to `v1`, which holds "one", and `v2` holds "two". */
function withLink(name, body) {
  inDirectory(name, async ({ at }) => {
    fs.symlinkSync(put(at("v1"), "one"), at("current"));
    const [v1, v2, current] = [at("v1"), put(at("v2"), "two"), at("current")];
    await body({ at, v1, v2, current, stop: gate() });
  }, posixOnly);
}

withLink("a stream that followed a repointed link is not overtaken at the old file", async (t) => {
  const calls = [
    intact.symlinkAtomic("v2", t.current),
    writeAtomic(t.current, behind(t.stop, "new")),
  ];
  await t.stop.reached;
  writeAtomicSync(t.v1, "x");
  t.stop.open();
  await Promise.all(calls);
  assert.deepEqual([read(t.v1), read(t.v2)], ["x", "new"]);
});

withLink(
  "a Sync write at a removed link does not stand in for one to its old target",
  async (t) => {
    const calls = [writeAtomic(t.v1, behind(t.stop, "stream")), intact.removeAtomic(t.current)];
    writeAtomicSync(t.current, "sync");
    t.stop.open();
    await Promise.all(calls);
    assert.deepEqual([read(t.v1), read(t.current)], ["stream", "sync"]);
  },
);

withLink(
  "a write at a link that cannot be replaced yet is not overtaken at its target",
  async (t) => {
    const calls = [
      writeAtomic(t.current, behind(t.stop, "first"), { followSymlinks: false }),
      writeAtomic(t.current, "second"),
    ];
    await t.stop.reached;
    assert.throws(() => writeAtomicSync(t.v1, "sync"), { code: "ELOCKED" });
    t.stop.open();
    await Promise.all(calls);
    assert.deepEqual([read(t.v1), read(t.current)], ["one", "second"]);
  },
);

withLink("a link that is made and then moved into place orders the calls through it", async (t) => {
  await Promise.all([
    intact.symlinkAtomic("v2", t.at("next")),
    intact.moveAtomic(t.at("next"), t.current, { overwrite: true }),
    writeAtomic(t.current, "older"),
    writeAtomic(t.v2, "newer"),
  ]);
  assert.deepEqual([read(t.v1), read(t.v2)], ["one", "newer"]);
});

withLink("a lock through a link that is being repointed is the new target's", async (t) => {
  const linking = intact.symlinkAtomic("v2", t.current);
  const held = await intact.lock(t.current);
  await appendAtomic(t.v1, "!", { lock: { timeout: 0 } });
  const waiting = appendAtomic(t.v2, "B");
  await appendAtomic(t.current, "A", { lock: held });
  await Promise.all([linking, held.release(), waiting]);
  assert.deepEqual([read(t.v1), read(t.v2)], ["one!", "twoAB"]);
});

withLink("a forced link sees that an earlier move makes it destroy its own target", async (t) => {
  fs.symlinkSync("v2", t.at("other"));
  const moving = intact.moveAtomic(t.current, t.at("other"), { overwrite: true });
  await assert.rejects(intact.symlinkAtomic("other", t.v1, { force: true }), { code: "EINVAL" });
  await moving;
  assert.equal(read(t.v1), "one");
});

for (const by of ["symlinkAtomic", "moveAtomic"]) {
  inDirectory(
    `a call through a link that ${by}() repoints keeps its order at the new file`,
    async ({ at }) => {
      fs.symlinkSync(put(at("v1"), "one"), at("current"));
      fs.symlinkSync("v2", at("next"));
      const stop = gate();
      const calls = [
        by === "moveAtomic"
          ? intact.moveAtomic(at("next"), at("current"), { overwrite: true })
          : intact.symlinkAtomic("v2", at("current")),
        writeAtomic(at("current"), behind(stop, "older")),
        writeAtomic(at("v2"), "newer"),
      ];
      await stop.reached;
      await delay(50);
      stop.open();
      await Promise.all(calls);
      assert.deepEqual([read(at("v1")), read(at("v2"))], ["one", "newer"]);
    },
    posixOnly,
  );
}

for (const broken of ["current", "v1/below", "."]) {
  inDirectory(
    `a Sync transaction sees a link to "${broken}" as an earlier call mends it`,
    async ({ at }) => {
      put(at("v1"), "one");
      fs.symlinkSync(broken, at("current"));
      const mending = intact.symlinkAtomic("v1", at("current"));
      intact.transactionSync(at("journal"), (tx) => tx.write(at("current"), "new"));
      await mending;
      assert.equal(read(at("v1")), "new");
    },
    posixOnly,
  );
}

withLink("a Sync transaction follows a chain of links as earlier calls leave it", async (t) => {
  fs.symlinkSync("v1", t.at("middle"));
  const calls = [
    intact.symlinkAtomic("middle", t.current),
    intact.symlinkAtomic("v2", t.at("middle")),
  ];
  intact.transactionSync(t.at("journal"), (tx) => tx.write(t.current, "new"));
  await Promise.all(calls);
  assert.deepEqual([read(t.v1), read(t.v2)], ["one", "new"]);
});

withLink(
  "a call through a loop of links keeps its order with those that mend the loop",
  async (t) => {
    fs.symlinkSync("b", t.at("a"));
    fs.symlinkSync("a", t.at("b"));
    const older = writeAtomic(t.at("a"), "older");
    intact.symlinkAtomicSync("v2", t.at("b"));
    writeAtomicSync(t.v2, "newer");
    await assert.rejects(older, { code: "ELOOP" });
    assert.equal(read(t.v2), "newer");
  },
);

for (
  const [name, change] of Object.entries({
    removed: (link) => intact.removeAtomic(link),
    "written over": (link) => writeAtomic(link, "plain", { followSymlinks: false }),
    "moved away": (link) => intact.moveAtomic(link, `${link}.moved`),
  })
) {
  withLink(`a link that is made and then ${name} leads no later write to its target`, async (t) => {
    const link = t.at("new link");
    const calls = [
      writeAtomic(t.v1, behind(t.stop, "stream")),
      intact.symlinkAtomic("v1", link),
      change(link),
    ];
    writeAtomicSync(link, "sync");
    t.stop.open();
    await Promise.all(calls);
    assert.deepEqual([read(t.v1), read(link)], ["stream", "sync"]);
  });
}
