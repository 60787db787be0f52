// Whatever a release let a program import, or a script call, is still there.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { onOneRuntime, start, thisRuntime } from "../support/children.ts";
import { manifestOf, modulesOf, releases, today } from "./releases.ts";

const sourceOf = (version, entry) =>
  path.join(version.root, manifestOf(version, "deno.json").exports[entry]);

const kindOf = (value) =>
  typeof value === "function" && /^class\b/.test(String(value)) ? "class" : typeof value;

/** Such as "FileError: class", and for what a function carries, "default.sync: function". */
async function exportsOf(version, entry) {
  const module = await import(pathToFileURL(sourceOf(version, entry)).href);
  return Object.entries(module).flatMap(([name, value]) => [
    `${name}: ${kindOf(value)}`,
    ...Object.entries(value).map(([key, member]) => `${name}.${key}: ${kindOf(member)}`),
  ]);
}

const keysOf = (value, prefix) =>
  typeof value !== "object"
    ? [prefix]
    : Object.entries(value).flatMap(([key, inner]) => keysOf(inner, `${prefix} ${key}`));

function assertKept(released, present) {
  assert.ok(released.length > 0, "nothing was found in the release");
  assert.deepEqual(released.filter((each) => !present.includes(each)), []);
}

const intact = (version, ...args) => start(thisRuntime, sourceOf(version, "./cli"), args).output();

const commandsIn = (help) => help.split("\n\n")[2].match(/(?<=^ {2})\S+/gm);

/** Each spelling of each flag, with whether it takes a value. */
const flagsIn = (help) =>
  [...help.matchAll(/^ {2}(?:(-\w),| {3}) (--[\w-]+)(\[=| (?=\S))?/gm)].flatMap(
    ([, short, long, value]) => {
      const takes = { "[=": "[=VALUE]", " ": " VALUE" }[value] ?? "";
      return [long + takes, ...short ? [`${short} for ${long}`] : []];
    },
  );

for (const release of releases()) {
  test(`the manifests still name each entry point and program of ${release.name}`, () => {
    const offered = (version) => [
      ...keysOf(manifestOf(version, "deno.json").exports, "JSR"),
      ...keysOf(manifestOf(version, "package.json").exports, "npm"),
      ...keysOf(manifestOf(version, "package.json").bin, "bin"),
    ];
    assertKept(offered(release), offered(today));
  });

  for (const [entry] of modulesOf(release)) {
    test(`"${entry}" still exports each name of ${release.name}, of the same kind`, async () => {
      assertKept(await exportsOf(release, entry), await exportsOf(today, entry));
    });
  }

  test(`the command still has each command and flag of ${release.name}`, onOneRuntime, async () => {
    const fromBoth = (...args) => Promise.all([release, today].map((v) => intact(v, ...args)));
    const [commands, present] = (await fromBoth("--help")).map(commandsIn);
    assertKept(commands, present);
    for (const command of commands) {
      const [then, now] = await fromBoth(command, "--help");
      const named = (help) => flagsIn(help).map((flag) => `${command} ${flag}`);
      assertKept(named(then), named(now));
    }
    for (const args of [["--version"], ["-V"]]) {
      assert.equal(await intact(today, ...args), `${manifestOf(today, "deno.json").version}\n`);
    }
    for (const args of [["-h"], ["help"]]) {
      assertKept(commands, commandsIn(await intact(today, ...args)));
    }
  });
}
