// Runs the programs of docs/recipes.md as they stand, and checks what the page says of each.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import path from "node:path";
import { launch, repository } from "./children.ts";
import { zeros } from "./files.ts";
import { inDirectory, list, posixOnly, put, range, read, until } from "./harness.ts";

/** The page's programs, by the name in their first line. */
export const recipes = new Map(
  [...read(`${repository}/docs/recipes.md`).matchAll(/```js\r?\n(\/\/ (\S+)[^]*?)```/g)]
    .map(([, code, name]) => [name, code]),
);

const damagedIn = (dir) =>
  list(dir).filter((name) => name.includes(".damaged-")).map((name) => read(`${dir}/${name}`));

async function settings({ run, dir, at }) {
  const file = at("settings.json");
  const launches = () => Number(/"launches": (\d+)/.exec(read(file))[1]);
  async function warning() {
    const child = run();
    await child.output();
    return child.stderr;
  }
  assert.equal(await warning(), "");
  // Saved once, so there is no backup.
  for (const damage of [zeros(20), '{ "theme": "da']) {
    for (const name of list(dir)) if (name !== "settings.json") fs.rmSync(at(name));
    put(file, damage);
    assert.match(await warning(), /beyond repair/);
    assert.deepEqual([launches(), damagedIn(dir)], [1, [Buffer.from(damage).toString()]]);
  }

  put(file, '{\n  // Mine\n  "theme": "dark",\n  "launches": 10\n}\n');
  assert.deepEqual(await Promise.all(range(2).map(warning)), ["", ""]);
  const saved = '{\n  // Mine\n  "theme": "dark",\n  "launches": 12\n}\n';
  assert.equal(read(file), saved);
  put(file, zeros(saved.length));
  assert.match(await warning(), /needed repair: restored/);
  assert.equal(read(file), saved);
}

async function log({ run, dir, at }) {
  const file = put(at("app.log"), "earlier\n");
  const other = fs.openSync(file, "a");
  try {
    await run().output();
    fs.writeSync(other, "from an open writer\n");
  } finally {
    fs.closeSync(other);
  }
  await run().output();
  const lines = "started\njob 1 done\njob 2 done\njob 3 done\nstopped\n";
  assert.equal(
    read(file).replace(/^\d{4}-\S+Z /gm, ""),
    `earlier\n${lines}from an open writer\n${lines}`,
  );
  assert.deepEqual(list(dir), ["app.log"]);
}

async function bump({ run, at }) {
  const files = (version, heading) => ({
    "package.json": `{\n\t"name": "app",\n\t"version": "${version}"\n}\n`,
    "deno.jsonc": `{\n  // For JSR\n  "version": "${version}", // As in package.json\n}\n`,
    "CHANGELOG.md": `# Changes\n\n## ${heading}\n\n- Faster.\n`,
  });
  const before = files("1.2.0", "Unreleased");
  const now = () => Object.fromEntries(Object.keys(before).map((name) => [name, read(at(name))]));
  for (const [name, text] of Object.entries(before)) put(at(name), text);
  await run("1.3.0").output();
  assert.deepEqual(now(), files("1.3.0", "1.3.0"));
  await assert.rejects(run("1.4.0").output(), /lists nothing unreleased/);
  assert.deepEqual(now(), files("1.3.0", "1.3.0"));
}

async function cron({ run, at, command }) {
  const job = put(
    at("job.mjs"),
    `import fs from "node:fs";
    import process from "node:process";
    fs.appendFileSync("runs", "x");
    console.log("working");
    process.stdin.on("end", () => process.exit(Number(process.argv[2]))).resume();`,
  );
  const start = (status) => run(...command, job, String(status));
  function finished(child) {
    child.stdin.end();
    return child.exited;
  }
  const first = start(0);
  try {
    await first.said("working");
    const second = start(0);
    assert.deepEqual([await finished(second), second.stdout], [0, "The last run is still going\n"]);
    first.signal("SIGKILL");
  } finally {
    await finished(first);
  }
  // A runtime that cannot tell that the holder is dead skips runs until the lock is stale.
  await until(async () => await finished(start(7)) === 7, "a takeover");
  assert.equal(await finished(start(0)), 0);
  assert.equal(read(at("runs")), "xxx");
}

async function deploy({ run, at }) {
  const live = () => read(at("current", "index.html"));
  let listed;
  for (const text of ["one", "two", "three", "four"]) {
    put(at("dist", "index.html"), text);
    listed = await run().output();
    assert.equal(live(), text);
  }
  assert.match(listed, /^\* .+\n {2}.+\n {2}.+\n$/);
  fs.rmSync(at("dist", "index.html"));
  await assert.rejects(run().output(), /validat/);
  assert.equal(live(), "four");
  assert.match(await run("rollback").output(), /^ {2}.+\n\* .+\n {2}.+\n$/);
  assert.equal(live(), "three");
  await run("rollback", listed.split("\n")[0].slice(2)).output();
  assert.equal(live(), "four");
}

export const checks = {
  "settings.mjs": ["heals from a backup, and starts anew without one", settings],
  "log.mjs": ["logs in order, and loses no line of a writer that has the file open", log],
  "bump.mjs": ["changes all three files or none, and keeps their comments", bump],
  "cron.mjs": ["skips a run that would overlap, and takes over from a killed one", cron],
  "deploy.mjs": ["publishes only what is valid, and rolls back", deploy, posixOnly],
};

/**
 * Tests each recipe under `command`. `install(dir)` makes "@intact/fs" resolve for a script that is
 * in `dir`.
 */
export function testRecipes(label, command, install) {
  for (const [name, [does, check, options]] of Object.entries(checks)) {
    inDirectory(`on ${label}, the recipe ${name} ${does}`, async (scratch) => {
      const script = put(scratch.at("app", name), recipes.get(name));
      await install(path.dirname(script));
      const dir = scratch.at("work");
      fs.mkdirSync(dir);
      const run = (...args) => launch([...command, script, ...args], { cwd: dir });
      await check({ run, dir, at: (...names) => path.join(dir, ...names), command });
    }, options);
  }
}
