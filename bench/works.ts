// The work that is measured. Each entry sets up in a fresh directory, and returns its contenders. A
// contender does the work once, checks it, and returns `{ ms }`.

import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import * as intact from "../mod.ts";
import { commandFor, launch, repository, thisRuntime } from "../tests/support/children.ts";
import { delay, put, range, read } from "../tests/support/harness.ts";
import { writers } from "./contenders.ts";
import { flushWorks } from "./flushes.ts";
import { each, longestStall, PAGE, timed } from "./timing.ts";

const GIB = 2 ** 30;

const child = (...args) => launch(commandFor(thisRuntime, `${repository}/bench/child.ts`, args));
const shell = (script, ...args) => launch(["sh", "-ec", script, "sh", ...args]).output();

/** `count` writes to one file by each of `names`, all at once or one at a time. */
const writing = (names, { count, together }) => (dir) =>
  each(names, (name) => {
    const path = put(`${dir}/${name}/file`, "");
    return async () => {
      const write = () => writers[name](path, PAGE);
      const result = await timed(async () => {
        if (together) await Promise.all(range(count).map(write));
        else for (let i = 0; i < count; i++) await write();
      });
      assert.equal(fs.statSync(path).size, PAGE.length);
      return { ...result, count };
    };
  });

const streaming = (job, sizes) => (dir) =>
  each(Object.keys(sizes), (name) => async () => {
    const output = await child(job, name.split(" ")[0], `${dir}/file`, sizes[name]).output();
    if (job === "chunks") assert.equal(fs.statSync(`${dir}/file`).size, sizes[name] << 16 >>> 0);
    await shell('rm "$1"/file; sync -f "$1"', dir);
    return JSON.parse(output);
  });

/** Each contender has a file of its own, so that none inherits what another left in the cache. */
const appendingToGibibyte = (names) => async (dir) => {
  const line = "x".repeat(1024);
  // Like an append, it ends by putting the copy in the old file's place, which frees that one.
  const copy =
    'cp --reflink=never "$1" "$1.new"; printf %s "$2" >> "$1.new"; sync "$1.new"; mv "$1.new" "$1"; sync "${1%/*}"';
  const block = new Uint8Array(1 << 20).fill(1);
  for (const name of names) {
    await intact.writeAtomic(`${dir}/${name}`, range(GIB / block.length).values().map(() => block));
  }
  return each(names, (name) => async () => {
    const file = `${dir}/${name}`;
    const { size } = fs.statSync(file);
    if (name === "intact, just read") await shell('cat "$1" > /dev/null', file);
    const result = await timed(() =>
      name === "copy" ? shell(copy, file, line) : intact.appendAtomic(file, line)
    );
    assert.equal(fs.statSync(file).size, size + line.length);
    await shell('sync -f "$1"', dir);
    return result;
  });
};

function starting(dir) {
  const url = (file) => JSON.stringify(pathToFileURL(`${repository}/${file}`));
  const imports = {
    "mod.ts": `{ writeAtomic as write } from ${url("mod.ts")}`,
    "npm package": `{ writeAtomic as write } from "@intact/fs"`,
    "write-file-atomic": 'write from "write-file-atomic"',
    "one line of TypeScript": '{ write } from "./nothing.ts"',
  };
  put(`${dir}/nothing.ts`, "export const write = (): void => {};");
  for (const name of ["write-file-atomic", "signal-exit"]) {
    fs.cpSync(`${repository}/node_modules/${name}`, `${dir}/node_modules/${name}`, {
      recursive: true,
    });
  }
  for (const name of ["dist", "package.json"]) {
    fs.cpSync(`${repository}/${name}`, `${dir}/node_modules/@intact/fs/${name}`, {
      recursive: true,
    });
  }
  put(
    `${dir}/package.json`,
    JSON.stringify({
      type: "module",
      dependencies: { "@intact/fs": "*", "write-file-atomic": "*" },
    }),
  );
  return each(Object.keys(imports), (name) => {
    const script = put(`${dir}/${name}.mjs`, `import ${imports[name]};\nawait write("file", "x");`);
    return () => timed(() => launch(commandFor(thisRuntime, script), { cwd: dir }).output());
  });
}

export const works = {
  ...flushWorks,
  one: {
    rounds: 31,
    warmUp: 20,
    setUp: writing(Object.keys(writers), { count: 40 }),
  },
  same: {
    rounds: 21,
    warmUp: 4,
    setUp: writing(["full", "write-file-atomic", "none", "steno"], { count: 200, together: true }),
  },
  appends: {
    rounds: 7,
    setUp: (dir) =>
      each(["together", "in turn"], (name) => async () => {
        const file = put(`${dir}/log`, "");
        const append = (i) => intact.appendAtomic(file, `line ${i}\n`);
        const result = await timed(async () => {
          if (name === "together") await Promise.all(range(200).map(append));
          else for (const i of range(200)) await append(i);
        });
        assert.equal(read(file).split("\n").length, 201);
        return result;
      }),
  },
  update: {
    rounds: 11,
    setUp: (dir) =>
      each(["intact", "proper-lockfile"], (name) => async () => {
        const file = put(`${dir}/count.json`, '{\n  "n": 0\n}\n');
        const children = range(4).map(() => child("count", name, file, 100));
        await Promise.all(children.map((each) => each.said("ready")));
        for (const { stdin } of children) stdin.end("go\n");
        const result = await timed(() => Promise.all(children.map((each) => each.said("done"))));
        await Promise.all(children.map((each) => each.output()));
        assert.equal(JSON.parse(read(file)).n, 400);
        return { ...result, count: 400 };
      }),
  },
  gibibyte: { rounds: 5, setUp: appendingToGibibyte(["intact", "copy"]) },
  clone: {
    rounds: 9,
    warmUp: 2,
    setUp: appendingToGibibyte(["intact", "intact, just read", "copy"]),
    on: "xfs",
  },
  stream: {
    rounds: 5,
    setUp: streaming("chunks", { intact: 32_768, plain: 32_768, "intact, 200 MiB": 3200 }),
  },
  lines: { rounds: 5, setUp: streaming("lines", { intact: 1e6, plain: 1e6 }) },
  start: { rounds: 21, setUp: starting },
  stall: {
    rounds: 5,
    setUp(dir) {
      const big = new Uint8Array(256 << 20).fill(1);
      const work = {
        "idle": () => delay(300),
        "256 MiB": async () => {
          await intact.writeAtomic(`${dir}/big`, big);
          await intact.appendAtomic(`${dir}/big`, "more");
        },
      };
      return each(Object.keys(work), (name) => () => longestStall(work[name]));
    },
  },
  scale: {
    rounds: 3,
    setUp(dir) {
      const calls = {
        transaction: (home, count) =>
          intact.transaction(
            `${home}/journal`,
            (tx) => range(count).forEach((i) => tx.write(`${home}/${i}`, PAGE)),
          ),
        release: (home, count) =>
          intact.publishDir(
            `${home}/site`,
            (to) => range(count).forEach((i) => fs.writeFileSync(`${to}/${i}`, PAGE)),
          ),
      };
      return each(
        ["transaction 100", "transaction 1000", "release 1000", "release 10000"],
        (name) => () => {
          const [call, count] = name.split(" ");
          const home = fs.mkdtempSync(`${dir}/`);
          return timed(() => calls[call](home, Number(count)));
        },
      );
    },
    fewFiles: true,
  },
};

/** Runs the rounds, with the contenders in another order each time. The first ones warm up. */
export async function measure(name, dir, counter) {
  const { rounds, warmUp = 1, setUp } = works[name];
  const contenders = Object.entries(await setUp(dir, counter));
  const samples = each(contenders.map(([who]) => who), () => []);
  for (let round = 0; round < warmUp + rounds; round++) {
    const order = round % 2 ? contenders.toReversed() : contenders;
    for (const i of range(order.length)) {
      const [who, run] = order[(i + (round >> 1)) % order.length];
      const sample = await run();
      if (round >= warmUp) samples[who].push(sample);
    }
  }
  return samples;
}

if (import.meta.main) console.log(JSON.stringify(await measure(...process.argv.slice(2))));
