// deno task bench [RUNTIME…] [WORK…] [--docs]: measures, and prints the tables. With --docs it also
// puts them and the chart in docs/. TMPDIR chooses the disk. The other disks need root, and
// what tests/support/cached_disk.ts does.

import process from "node:process";
import { commandFor, launch, repository, runtimes } from "../tests/support/children.ts";
import { linux, put, read, root } from "../tests/support/harness.ts";
import { makeImage, run, withImage, withScratch } from "../tests/support/rig.ts";
import { install } from "../tools/install.js";
import { tables } from "./report.ts";
import { FLUSH_MICROSECONDS } from "./rows.ts";
import { withCachedDisk } from "../tests/support/cached_disk.ts";

for (const directory of [".", "tools"]) install(directory);
await launch(["npm", "run", "prepare"], { cwd: repository }).output();
const { works } = await import("./works.ts");

const words = process.argv.slice(2);
const unknown = words.find((word) => word !== "--docs" && !runtimes.includes(word) && !works[word]);
if (unknown) {
  throw new Error(`${unknown} is none of ${[...runtimes, ...Object.keys(works)].join(", ")}`);
}
const chosen = (all) =>
  all.some((each) => words.includes(each)) ? all.filter((each) => words.includes(each)) : all;

/** On a small disk Btrfs runs short of room for metadata, and commits when nobody has synced. */
const DISK_BYTES = 6 * 2 ** 30;

async function onImage(type, dir, body) {
  await makeImage(type, `${dir}/disk.img`, DISK_BYTES);
  return await withImage(type, `${dir}/disk.img`, body);
}

const results = Object.fromEntries(chosen(runtimes).map((runtime) => [runtime, {}]));
for (const name of chosen(Object.keys(works))) {
  const { on, cached, fewFiles, only } = works[name];
  if ((on || cached) && !(linux && root)) {
    console.error(`Skipped: ${name} needs root on Linux`);
    continue;
  }
  for (const runtime of chosen(runtimes).filter((each) => !only || each === only)) {
    console.error(`${name} on ${runtime}`);
    const limit = fewFiles ? ["sh", "-c", 'ulimit -n 256; exec "$@"', "sh"] : [];
    const measure = (...args) =>
      run(...limit, ...commandFor(runtime, `${repository}/bench/works.ts`, [name, ...args]));
    results[runtime][name] = JSON.parse(
      await (cached
        ? withCachedDisk(
          cached,
          { flushMicroseconds: FLUSH_MICROSECONDS, bytes: DISK_BYTES },
          (disk) => disk.withMount((dir) => measure(dir, disk.flushesFile)),
        )
        : withScratch((dir) => on ? onImage(on, dir, measure) : measure(dir))),
    );
    await run("sync");
  }
}

const drawn = tables(results);
console.log(Object.values(drawn).join("\n\n"));
if (words.includes("--docs")) {
  const page = `${repository}/docs/performance.md`;
  const marked = /(<!-- (\w+) -->\n\n)[^]*?(\n\n<!-- \/\2 -->)/g;
  put(
    page,
    read(page).replace(
      marked,
      (all, start, name, end) => drawn[name] ? start + drawn[name] + end : all,
    ),
  );
  install("bench/chart");
  const drawing = launch(commandFor("node", `${repository}/bench/chart/draw.ts`));
  drawing.stdin.end(JSON.stringify(results));
  put(`${repository}/docs/performance.svg`, await drawing.output());
}
