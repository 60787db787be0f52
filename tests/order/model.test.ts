// The rule of order, against a model.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import * as intact from "../../mod.ts";
import { withFileSystem } from "../../runtime/current.ts";
import { report } from "../sim/register.ts";
import { onOneRuntime, repository } from "../support/children.ts";
import { plant } from "../support/files.ts";
import { inDirectory, list, put, range, read, windows } from "../support/harness.ts";
import { agree, firstTexts, programs, simulatedWorld } from "./model.ts";

const library = { intact, withFileSystem };
const seed = Number(process.env.INTACT_SEED ?? 1);
const runs = (usual) => Number(process.env.INTACT_RUNS ?? (windows ? usual / 5 : usual));

/** No adapter has a part in what runs on the simulated disk. */
const once = { skip: onOneRuntime.skip || windows };

async function check(worldFor, numRuns) {
  const counts = { sync: 0, refused: 0, passed: 0 };
  const property = fc.asyncProperty(
    programs,
    fc.nat(),
    async (program, seed) => await agree(program, await worldFor(seed), counts),
  );
  await fc.assert(property, { seed, numRuns, endOnFailure: !process.env.INTACT_RUNS });
  return counts;
}

test(
  "random programs give on the simulated disk what their calls give one at a time",
  once,
  async () => {
    const counts = await check((seed) => simulatedWorld(seed, library), runs(400));
    report("Sync calls among pending ones", counts.sync);
    report("Sync calls refused", counts.refused);
    report("calls that went past a waiter", counts.passed);
  },
);

inDirectory("random programs give the same on real files", async ({ at }) => {
  let made = 0;
  const counts = await check(() => {
    const dir = plant(at(`${made++}`), firstTexts);
    const file = (name) => path.join(dir, `${name}`);
    return {
      path: file,
      tick: () => fs.promises.stat(dir),
      call: (name, ...args) => intact[name](...args),
      finish: (promise) => promise,
      read: (i) => fs.existsSync(file(i)) ? read(file(i)) : undefined,
      names: () => list(dir),
    };
  }, runs(50));
  report("Sync calls among pending ones", counts.sync);
});

test("transactions and moves that run at once all end, and lose no append", once, async () => {
  const index = fc.nat(3);
  const task = fc.tuple(fc.boolean(), fc.shuffledSubarray(range(4), { minLength: 2 }), index);
  const property = fc.asyncProperty(
    fc.array(task, { minLength: 3, maxLength: 6 }),
    fc.nat(),
    async (tasks, seed) => {
      const { call, path, tick, finish, read } = await simulatedWorld(seed, library);
      const appended = [];
      await finish(Promise.all(tasks.map(async ([moves, files, pause], i) => {
        for (const _ of range(pause * 8)) await tick();
        if (moves) {
          return await call("moveAtomic", path(files[0]), path(files[1]))
            .catch(({ code }) => assert.match(code, /^(ENOENT|EEXIST)$/));
        }
        await call("transaction", path(`journal-${i}`), async (tx) => {
          for (const file of files) await tx.append(path(file), `${i}.${file},`);
        });
        appended.push(...files.map((file) => `${i}.${file}`));
      })));
      const found = range(4).map(read).join("").split(",").slice(0, -1);
      assert.deepEqual(found.sort(), [...appended, "file 0", "file 1", "file 2"].sort());
    },
  );
  await fc.assert(property, { seed, numRuns: runs(100) });
});

/** Each breaks one part of the rule: a file of order/, a piece of it, and what replaces that. */
const MUTANTS = {
  "no call waits for its turn": [
    "rule.ts",
    "mayGoAhead(ticket, first!))) return false",
    "0)) break",
  ],
  "no call goes past a waiter": ["rule.ts", "passes.add(other)", "other"],
  "every read goes past": ["rule.ts", "if (!isCallersTurn(owner)) continue;", ""],
  "an overtaken stream lands": [
    "lines.ts",
    'superseded = "error" in outcome ? outcome : {}',
    "began",
  ],
  "a Sync call ignores the others": ["perform.ts", "if (alone)", "if (!job.keeps)"],
  "a rename in the pool is forgotten": [
    "async_call.ts",
    'callInPlace(fs, "rename", [renaming.from, renaming.to], true);',
    "",
  ],
  "an abandoned attempt goes on": [
    "async_call.ts",
    "attempt.abandoned = attempt.retired",
    "attempt.retired",
  ],
  "the first of two writes wins": ["merge.ts", "jobs.at(-1)!", "jobs[0]!"],
};

for (const [name, [file, piece, replacement]] of Object.entries(MUTANTS)) {
  inDirectory(`the model notices when ${name}`, async ({ at }) => {
    for (const part of ["mod.ts", "atomic", "path", "recover", "runtime"]) {
      fs.cpSync(path.join(repository, part), at(part), { recursive: true });
    }
    const source = at("atomic", "core", "order", file);
    assert.ok(read(source).includes(piece), `${file} no longer has ${piece}`);
    put(source, read(source).replace(piece, replacement));
    const load = (name) => import(pathToFileURL(at(name)).href);
    const mutant = { intact: await load("mod.ts"), ...await load("runtime/current.ts") };
    await assert.rejects(
      check((seed) => simulatedWorld(seed, mutant), 400),
      ({ cause }) => cause.name === "AssertionError" || cause.message === "Deadlock",
    );
  }, once);
}
