// Real processes and threads on real files.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import process from "node:process";
import { Worker } from "node:worker_threads";
import { onOneRuntime, runtimes, start, thisRuntime } from "../support/children.ts";
import {
  assertOnly,
  both,
  inDirectory,
  linux,
  list,
  posixOnly,
  range,
  read,
} from "../support/harness.ts";

function assertAllLines(file, names, count) {
  const lines = read(file).split("\n").slice(0, -1);
  assert.equal(lines.length, names.length * count);
  for (const name of names) {
    const own = lines.filter((line) => line.startsWith(`${name} `));
    assert.deepEqual(own, range(count).map((i) => `${name} ${i}`));
  }
}

inDirectory("processes of all runtimes appending at once lose no line", async ({ file, dir }) => {
  const names = [...runtimes, ...runtimes].map((runtime, i) => `${runtime}-${i}`);
  const children = names.map((name) =>
    start(name.split("-")[0], "append.ts", [file, name, 30], dir)
  );
  await Promise.all(children.map((child) => child.output()));
  assertAllLines(file, names, 30);
  assert.deepEqual(list(dir), ["file.txt"]);
}, onOneRuntime);

inDirectory("worker threads appending at once lose no line", async ({ file }) => {
  const names = ["a", "b", "c"];
  await Promise.all(names.map(async (name) => {
    const script = new URL("../children/worker.ts", import.meta.url);
    const worker = new Worker(script, { workerData: { file, name, count: 20 } });
    await once(worker, "message");
    await worker.terminate();
  }));
  assertAllLines(file, names, 20);
});

both("a steady stream of appenders starves nobody", async ({ api, file }) => {
  const hogs = range(2).map((i) => start(thisRuntime, "append.ts", [file, `hog${i}`, Infinity]));
  try {
    await Promise.all(hogs.map((hog) => hog.said("started")));
    for (const i of range(4)) await api.appendAtomic(file, `meek ${i}\n`);
  } finally {
    await Promise.all(hogs.map((hog) => hog.kill()));
  }
  assert.equal(read(file).match(/meek/g).length, 4);
});

both(
  "a dead holder's lock is taken over without waiting for it to go stale",
  async ({ api, file }) => {
    for (const runtime of linux ? runtimes : [thisRuntime]) {
      const holder = start(runtime, "hold.ts", [file, "stay", 3600_000]);
      try {
        await holder.said("held");
        const refusal = {
          code: "ELOCKED",
          message: new RegExp(`process ${holder.pid} still held`),
        };
        await assert.rejects(api.lock(file, { timeout: 0 }), refusal);
        // Not awaited: in the Sync form the holder stays a zombie throughout.
        holder.signal("SIGKILL");
        await api.writeAtomic(file, runtime, { lock: true });
      } finally {
        await holder.kill();
      }
      assertOnly(file, runtime);
    }
  },
);

both("a paused holder that lost the lock cannot commit", async ({ api, file }) => {
  const holder = start(thisRuntime, "hold.ts", [file, "write", 200]);
  try {
    await holder.said("held");
    holder.signal("SIGSTOP");
    await api.appendAtomic(file, "from the waiter");
    holder.signal("SIGCONT");
    holder.stdin.end("go\n");
    assert.match(await holder.output(), /ELOCKLOST ELOCKLOST/);
  } finally {
    await holder.kill();
  }
  assertOnly(file, "from the waiter");
}, posixOnly);

inDirectory("a held lock keeps no process alive", async ({ file }) => {
  assert.equal(await start(thisRuntime, "hold.ts", [file, "leave"]).output(), "held\n");
});

inDirectory(
  "Deno needs only the directory, even one behind a link, and never prompts",
  async ({ at }) => {
    fs.mkdirSync(at("real", "sub", "deep"), { recursive: true });
    fs.symlinkSync("sub/deep", at("real", "deep"));
    fs.symlinkSync("real", at("link"));
    for (const dir of [at("real"), at("link")]) {
      const output = await start("deno", "scoped.ts", [dir], dir).output();
      assert.match(output, /^EACCES .*run with --allow-read.*\n.*unscoped/);
      const files = ["a/b/file", "new", "sub/beside"].map((name) => at("real", name));
      assert.deepEqual(files.map(read), ["12", "3", "4"]);
      for (const file of files) fs.rmSync(file);
    }
  },
  { skip: thisRuntime !== "deno" || posixOnly.skip },
);

inDirectory(
  "a runtime's own binary, streamed and appended to, has the right SHA-256",
  async ({ file }) => {
    const growth = await start(thisRuntime, "big.ts", [process.execPath, file]).output();
    const sum = (path, end = "") =>
      createHash("sha256").update(fs.readFileSync(path)).update(end).digest("hex");
    assert.equal(sum(file), sum(process.execPath, "the end\n"));
    assert.ok(fs.statSync(file).size > 60e6);
    assert.ok(Number(growth) < 30, `the append took ${growth} MiB of memory`);
  },
);
