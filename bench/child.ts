// child.ts JOB WHO FILE [AMOUNT]: work that needs a process of its own. Prints what it measured.

import fs from "node:fs";
import process from "node:process";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { updateJson, writeAtomic } from "../mod.ts";
import { bare, properLockfile, writeFileAtomic } from "./contenders.ts";

const [job, who, file, amount] = process.argv.slice(2);

async function increment(file) {
  if (who === "intact") return await updateJson(file, ({ n }) => ({ n: n + 1 }));
  // Its default is not to wait at all. Short pauses keep its lock from standing idle.
  const retries = { retries: 100_000, minTimeout: 1, maxTimeout: 10, randomize: true };
  // On Bun, its `realpath` can fail with ENOENT while another process replaces the file.
  const release = await properLockfile.lock(file, { retries, realpath: false });
  const { n } = JSON.parse(await fs.promises.readFile(file, "utf8"));
  await writeFileAtomic(file, `${JSON.stringify({ n: n + 1 }, null, 2)}\n`);
  await release();
}

async function* chunks() {
  const chunk = new Uint8Array(1 << 16).fill(120);
  for (let i = 0; i < Number(amount); i++) yield job === "lines" ? `line number ${i}\n` : chunk;
}

async function stream() {
  if (who === "intact") return await writeAtomic(file, chunks());
  await pipeline(Readable.from(chunks()), fs.createWriteStream(file, { highWaterMark: 1 << 20 }));
  const handle = bare.open(file);
  await bare.sync(handle);
  bare.close(handle);
}

if (job === "count") {
  // Warms up on a file of its own.
  fs.copyFileSync(file, `${file}.${process.pid}`);
  for (let i = 0; i < Number(amount); i++) await increment(`${file}.${process.pid}`);
  console.log("ready");
  for await (const _ of process.stdin) break;
  for (let i = 0; i < Number(amount); i++) await increment(file);
  console.log("done");
} else {
  let peak = 0;
  const timer = setInterval(() => peak = Math.max(peak, process.memoryUsage().rss), 20);
  const started = performance.now();
  await stream();
  const ms = performance.now() - started;
  clearInterval(timer);
  console.log(
    JSON.stringify({ ms, mebibytes: Math.max(peak, process.memoryUsage().rss) / 2 ** 20 }),
  );
}
