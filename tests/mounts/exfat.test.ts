// exFAT through FUSE: no hard links, symbolic links, owners or modes, and names blind to case.

import assert from "node:assert/strict";
import fs from "node:fs";
import { launch, runtimes, start, thisRuntime } from "../support/children.ts";
import {
  assertOnly,
  both,
  inDirectory,
  list,
  modeOf,
  put,
  range,
  read,
  until,
} from "../support/harness.ts";
import { withDisk } from "../support/rig.ts";
import { callCommand, outcomeOf } from "./calls.ts";

/** `spawned` takes note of a child, to end it before the unmount. */
function onExfat(name, body, define = both) {
  define(`on exFAT, ${name}`, ({ api }) =>
    withDisk("exfat", async (dir) => {
      const children = [];
      const spawned = (child) => (children.push(child), child);
      try {
        await body({ api, dir, file: `${dir}/file`, spawned });
      } finally {
        await Promise.all(children.map((child) => child.kill()));
      }
    }));
}

onExfat("files are created, replaced and appended to", async ({ api, dir }) => {
  const file = `${dir}/a/b/file`;
  await api.writeAtomic(file, "one", { createParents: true });
  assertOnly(file, "one");
  await api.writeAtomic(file, "two");
  await api.appendAtomic(file, " three");
  assertOnly(file, "two three");
  const writer = await api.openAtomic(file);
  await writer.write("four");
  await writer.commit();
  assertOnly(file, "four");
});

onExfat("appends from several processes all arrive, in order", async ({ dir, file, spawned }) => {
  const writers = runtimes.map((runtime) =>
    spawned(start(runtime, "append.ts", [file, runtime, 30]))
  );
  await Promise.all(writers.map((writer) => writer.output()));
  const lines = read(file).trimEnd().split("\n");
  for (const runtime of runtimes) {
    assert.deepEqual(
      lines.filter((line) => line.startsWith(runtime)),
      range(30).map((i) => `${runtime} ${i}`),
    );
  }
  assert.deepEqual(list(dir), ["file"]);
}, inDirectory);

onExfat("overwrite: false has one winner, with no hard links", async ({ api, file, spawned }) => {
  const racers = range(4).map((i) => {
    const args = [file, `racer ${i}`, { overwrite: false }];
    const runtime = runtimes[i % runtimes.length];
    return spawned(launch([...callCommand(api, "writeAtomic", args, runtime), "wait"]));
  });
  await Promise.all(racers.map((racer) => racer.said("ready")));
  for (const racer of racers) racer.stdin.end("go\n");
  const codes = (await Promise.all(racers.map(outcomeOf))).map(({ code }) => code);
  assert.deepEqual(codes.toSorted(), ["EEXIST", "EEXIST", "EEXIST", "ok"]);
  assertOnly(file, `racer ${codes.indexOf("ok")}`);
  assert.throws(() => fs.linkSync(file, `${file}2`));
});

onExfat("overwrite: false keeps a file that appears while it stages", async ({ api, file }) => {
  const options = { overwrite: false, validate: () => put(file, "theirs") };
  await assert.rejects(api.writeAtomic(file, "ours", options), { code: "EEXIST" });
  assertOnly(file, "theirs");
});

onExfat(
  "a lock excludes others in any case, until its holder dies",
  async ({ api, dir, file, spawned }) => {
    put(file, "old");
    const holder = spawned(start(thisRuntime, "hold.ts", [file, "write"]));
    await holder.said("held");
    for (const name of ["file", "FILE"]) {
      const append = api.appendAtomic(`${dir}/${name}`, "!", { lock: { timeout: 50 } });
      await assert.rejects(append, { code: "ELOCKED" });
    }
    await holder.kill();
    await api.appendAtomic(file, " new", { lock: { stale: 600_000 } });
    assertOnly(file, "old new");
  },
);

onExfat(
  "a paused holder whose lock was taken over cannot commit",
  async ({ api, file, spawned }) => {
    put(file, "old");
    const holder = spawned(start(thisRuntime, "hold.ts", [file, "write", 200]));
    await holder.said("held");
    holder.signal("SIGSTOP");
    await api.appendAtomic(file, " new", { lock: { stale: 200 } });
    holder.signal("SIGCONT");
    holder.stdin.end("commit\n");
    assert.match(await holder.output(), /held\nELOCKLOST/);
    assert.equal(read(file), "old new");
  },
);

onExfat("a holder's signs of life reach the disk", async ({ api, dir, file }) => {
  const held = await api.lock(file);
  try {
    const lock = `${dir}/.file.intact-lock`;
    const sign = () => fs.statSync(`${lock}/${list(lock)[0]}`).mtimeMs;
    const first = sign();
    await until(() => sign() > first, "a later time on the lock");
    assert.equal(held.signal.aborted, false);
  } finally {
    await held.release();
  }
  assert.deepEqual(list(dir), []);
}, inDirectory);

onExfat("an owner that cannot be stored is refused", async ({ api, file }) => {
  put(file, "old");
  const write = api.writeAtomic(file, "new", { owner: { uid: 1234, gid: 1234 } });
  await assert.rejects(write, {
    code: "EPERM",
    committed: false,
    message: /drop the owner option/,
  });
  assertOnly(file, "old");
});

onExfat("a mode that cannot be stored is refused", async ({ api, file }) => {
  put(file, "old");
  const outcome = await api.writeAtomic(file, "secret", { mode: 0o600 })
    .then(() => `it resolved, with mode ${modeOf(file).toString(8)}`, (error) => error.message);
  assert.match(outcome, /drop the mode option/);
  assertOnly(file, "old");
});

onExfat("the mode and owner that every file has are accepted", async ({ api, file }) => {
  const { uid, gid } = fs.statSync(put(file, "old"));
  await api.writeAtomic(file, "new", { mode: modeOf(file), owner: { uid, gid } });
  assertOnly(file, "new");
});
