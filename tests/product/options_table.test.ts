// The table of docs/options.md, against the types of the public calls.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { onOneRuntime, repository } from "../support/children.ts";
import { read } from "../support/harness.ts";

const namesIn = (text = "") => [...text.matchAll(/`([\w.]+)`/g)].map(([, name]) => name);

/** A row reads "`a`, `b`", or "Those of `call`, and `a`, but not `b`". */
function documented() {
  const table = {};
  const [section] = read(`${repository}/docs/options.md`).split("## What they mean");
  for (const [, calls, cell] of section.matchAll(/^\| (`.*?)\| (.*)\|/gm)) {
    const [, base, added, removed] = /^(?:Those of `(.*?)`)?(.*?)(?:but not(.*))?$/.exec(cell);
    const options = [...base ? table[base] : [], ...namesIn(added)]
      .filter((name) => !namesIn(removed).includes(name));
    for (const call of namesIn(calls)) table[call] = options.sort();
  }
  return table;
}

/** The options of each call that has any, Sync twins and the methods of a transaction included. */
async function declared() {
  const { default: ts } = await import("typescript");
  const entry = path.join(repository, "mod.ts");
  const program = ts.createProgram([entry], {
    module: ts.ModuleKind.NodeNext,
    lib: ["lib.es5.d.ts"],
    types: [],
  });
  const checker = program.getTypeChecker();
  const found = {};
  function note(name, symbol) {
    const signature = checker.getTypeOfSymbol(symbol).getCallSignatures().at(-1);
    const options = signature?.parameters.find((each) => each.name === "options");
    if (!options) return;
    found[name] = checker.getTypeOfSymbol(options).getProperties().map((each) => each.name).sort();
  }
  const library = checker.getSymbolAtLocation(program.getSourceFile(entry));
  for (const symbol of checker.getExportsOfModule(library)) {
    const twin = /^Transaction(Sync)?$/.exec(symbol.name);
    if (twin) symbol.members.forEach((method) => note(`tx.${method.name}${twin[1] ?? ""}`, method));
    else note(symbol.name, symbol);
  }
  return found;
}

test("docs/options.md gives each call the options of its type", onOneRuntime, async () => {
  const table = documented();
  const types = await declared();
  for (const name of Object.keys(types)) {
    if (name.endsWith("Sync")) table[name] = table[name.slice(0, -4)];
  }
  assert.deepEqual(table, types);
});
