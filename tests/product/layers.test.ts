// The source's imports, types included, point one way. docs/architecture.md has the picture.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { onOneRuntime, repository } from "../support/children.ts";
import { read } from "../support/harness.ts";

/** From the bottom up. A file is in the first layer that its path starts with. */
const LAYERS = [
  "path/",
  "runtime/",
  "atomic/options.ts",
  ..."text json disk lock input order versions record change transaction".split(" ")
    .map((folder) => `atomic/core/${folder}/`),
  "atomic/",
  "recover/options.ts",
  "recover/core/",
  "recover/",
  "mod.ts",
  "write_file_atomic.ts",
  "cli/",
];

const layerOf = (file) => LAYERS.findIndex((start) => file.startsWith(start));

async function importGraph() {
  const { default: ts } = await import("typescript");
  const { include } = JSON.parse(read(`${repository}/deno.json`)).publish;
  const below = (folder) =>
    fs.readdirSync(path.join(repository, folder), { recursive: true })
      .map((name) => folder + name.replaceAll("\\", "/"));
  const files = include.flatMap((each) => each.endsWith("/") ? below(each) : [each])
    .filter((file) => file.endsWith(".ts"));
  const importsOf = (file) =>
    ts.preProcessFile(read(path.join(repository, file))).importedFiles
      .filter(({ fileName }) => fileName.startsWith("."))
      .map(({ fileName }) => path.posix.join(path.posix.dirname(file), fileName));
  return new Map(files.map((file) => [file, importsOf(file)]));
}

function faultsOf(graph) {
  const faults = [];
  const seen = new Set();
  function visit(file, way) {
    if (way.includes(file)) faults.push(`cycle: ${[...way.slice(way.indexOf(file)), file]}`);
    if (seen.has(file)) return;
    seen.add(file);
    if (file.startsWith("atomic/core/") && LAYERS[layerOf(file)] === "atomic/") {
      faults.push(`in no layer: ${file}`);
    }
    for (const other of graph.get(file) ?? []) {
      if (layerOf(other) > layerOf(file)) faults.push(`points up: ${file},${other}`);
      visit(other, [...way, file]);
    }
  }
  for (const file of graph.keys()) visit(file, []);
  return faults;
}

test("no import in the source points up or closes a cycle", onOneRuntime, async () => {
  const graph = await importGraph();
  assert.ok(graph.get("atomic/write.ts").includes("atomic/options.ts"), "a type import is unseen");
  assert.deepEqual(faultsOf(graph), []);
});

test("the check of the layers finds a cycle, an upward import and a loose file", () => {
  const graph = new Map([
    ["runtime/a.ts", ["runtime/b.ts"]],
    ["runtime/b.ts", ["runtime/a.ts"]],
    ["atomic/core/disk/a.ts", ["atomic/core/lock/a.ts"]],
    ["atomic/core/a.ts", []],
  ]);
  assert.deepEqual(faultsOf(graph), [
    "cycle: runtime/a.ts,runtime/b.ts,runtime/a.ts",
    "points up: atomic/core/disk/a.ts,atomic/core/lock/a.ts",
    "in no layer: atomic/core/a.ts",
  ]);
});
