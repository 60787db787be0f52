// A program that was written against a release's types still checks. The compiler is given a
// generated file that imports both versions and makes one claim a line.

import assert from "node:assert/strict";
import path from "node:path";
import { onOneRuntime } from "../support/children.ts";
import { inDirectory, put, read } from "../support/harness.ts";
import { extract, modulesOf, releases, today } from "./releases.ts";

/** The types that a program makes and passes in, which may widen. The rest may only narrow. */
const PASSED_IN = /Options$|^(Chunk|Data|DataSync|LockTiming|Scheme)$/;
/** A program gets these from the library and passes them back, so they may gain members. */
const PASSED_BACK = ["Lock", "LockSync"];

const PRELUDE = `
  type Fits<_From extends To, To> = true;
  type Keys<T> = T extends object ? keyof T : never;
  type At<T, K> = T extends object ? K extends keyof T ? T[K] : never : never;
  type Lost<Old, New> = Exclude<Keys<Old>, Keys<New>>;
  type LostInside<Old, New> = { [K in Keys<Old>]: Lost<At<Old, K>, At<New, K>> }[Keys<Old>];
  type Sample = { sample: true };`;

/** The compiler erases type parameters when it compares overloads, so these are called. */
const CALLS = `
  const a: Promise<number> = intact.updateJson("f", (n) => n + 1, { default: 0 });
  const b: number = intact.updateJsonSync("f", (n) => n + 1, { default: 0 });
  const c: Promise<number> = intact.updateJson<number>("f", async (n) => (n ?? 0) + 1);
  const d: number = intact.updateJsonSync<number>("f", (n) => (n ?? 0) + 1);`;

const slashes = (file) => file.replaceAll("\\", "/");
const parsed = new Map();

function compile(ts, files) {
  const options = {
    strict: true,
    noEmit: true,
    allowImportingTsExtensions: true,
    target: ts.ScriptTarget.ESNext,
    module: ts.ModuleKind.Preserve,
    types: [],
  };
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (file, ...rest) => {
    if (!parsed.has(file)) parsed.set(file, parse(file, ...rest));
    return parsed.get(file);
  };
  return ts.createProgram(files, options, host);
}

/** The claims about one export, each as `[what it is about, code]`. */
function* claimsOf(ts, checker, exported, [before, now]) {
  const { name } = exported;
  const symbol = exported.flags & ts.SymbolFlags.Alias
    ? checker.getAliasedSymbol(exported)
    : exported;
  const fits = (from, to) => `{ type _ = Fits<${from}, ${to}>; }`;
  const keeps = (old, fresh) => fits(`Lost<${old}, ${fresh}>`, "never");

  /** Parameter by parameter, since methods are compared loosely and an optional key can vanish. */
  function* parameters(about, type, old, fresh) {
    const signature = type.getCallSignatures().at(-1);
    for (const [i, { name }] of signature?.parameters.entries() ?? []) {
      const pair = [old, fresh].map((each) => `Parameters<${each}>[${i}]`);
      yield [`${about}(${name})`, fits(...pair) + keeps(...pair)];
    }
  }

  if (symbol.flags & ts.SymbolFlags.Value) {
    const [old, fresh] = [before, now].map((module) => `typeof ${module}.${name}`);
    yield [name, fits(fresh, old)];
    yield* parameters(name, checker.getTypeOfSymbol(symbol), old, fresh);
  }
  if (symbol.flags & ts.SymbolFlags.Type) {
    const given = symbol.declarations[0].typeParameters?.map(() => "Sample");
    const [old, fresh] = [before, now]
      .map((module) => `${module}.${name}${given ? `<${given}>` : ""}`);
    yield [name, keeps(old, fresh)];
    if (PASSED_IN.test(name)) {
      yield [name, fits(old, fresh)];
      if (name.endsWith("Options")) yield [name, fits(`LostInside<${old}, ${fresh}>`, "never")];
      return;
    }
    yield [name, fits(fresh, old)];
    const members = checker.getDeclaredTypeOfSymbol(symbol).getProperties()
      .filter((member) => !member.name.startsWith("__@"));
    for (const member of members.filter(({ flags }) => flags & ts.SymbolFlags.Method)) {
      const pair = [old, fresh].map((each) => `${each}["${member.name}"]`);
      yield* parameters(`${name}.${member.name}`, checker.getTypeOfSymbol(member), ...pair);
    }
    if (PASSED_BACK.includes(name)) {
      const home = JSON.stringify(symbol.declarations[0].getSourceFile().fileName);
      const own = members.map((member) => `"${member.name}"`).join(" | ");
      yield [
        name,
        `declare module ${home} { interface ${name} extends Omit<${fresh}, ${own}> {} }`,
      ];
    }
  }
}

/** What `later` breaks of the release's types, as `[what, the compiler's message]`. */
async function breaks(release, later, file) {
  const { default: ts } = await import("typescript");
  const sources = Object.fromEntries(modulesOf(later));
  const pairs = modulesOf(release).map(([entry, source]) =>
    [path.join(release.root, source), path.join(later.root, sources[entry])].map(slashes)
  );
  const released = compile(ts, pairs.map(([old]) => old));
  const checker = released.getTypeChecker();
  const imports = (
    name,
    file,
  ) => ["an import", `import * as ${name} from ${JSON.stringify(file)};`];
  const lines = [
    imports("intact", slashes(path.join(later.root, sources["."]))),
    ...PRELUDE.split("\n").map((code) => ["the prelude", code]),
    ...CALLS.split("\n").map((code) => ["a call", code]),
  ];
  for (const [i, [old, fresh]] of pairs.entries()) {
    const names = [`Old${i}`, `New${i}`];
    lines.push(imports(names[0], old), imports(names[1], fresh));
    const all = checker.getExportsOfModule(
      checker.getSymbolAtLocation(released.getSourceFile(old)),
    );
    assert.ok(all.length > 0, `${old} exports nothing`);
    for (const exported of all) lines.push(...claimsOf(ts, checker, exported, names));
  }
  put(file, lines.map(([, code]) => code).join("\n"));
  const program = compile(ts, [file]);
  const source = program.getSourceFile(file);
  // Only this file's: `deno check` has the library's own, and knows Deno's globals.
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)]
    .map(({ start, messageText }) => [
      lines[source.getLineAndCharacterOfPosition(start).line][0],
      ts.flattenDiagnosticMessageText(messageText, "\n"),
    ]);
}

const all = releases();

for (const release of all) {
  inDirectory(`today's types serve a program written for ${release.name}`, async ({ at }) => {
    assert.deepEqual(await breaks(release, today, at("claims.ts")), []);
  }, onOneRuntime);
}

/** The first release with each `[file, text, replacement]` made in it. */
function altered(dir, edits) {
  extract(all[0].commit, dir);
  for (const [name, text, replacement] of edits) {
    const file = path.join(dir, name);
    assert.ok(read(file).includes(text), `${name} lacks ${text}`);
    put(file, read(file).replace(text, replacement));
  }
  return { root: dir };
}

inDirectory("the check of types finds each kind of break", async ({ dir, at }) => {
  const edits = {
    "JsonOptions": ["atomic/options.ts", "indent?: number | string", "indent?: number"],
    "PublishOptions": ["atomic/publish_dir.ts", "keep?: number;", ""],
    "TempOptions": ["atomic/temp.ts", "prefix?: string", "prefix: string"],
    "Recovery": ["recover/recover.ts", '"restored" | "stripped"', '"restored" | "stripped" | "x"'],
    "Scheme": ["recover/options.ts", "export type Scheme", "type Scheme"],
    "AtomicWriter.write(chunk)": ["atomic/open.ts", "write(chunk: Chunk)", "write(chunk: string)"],
    "removeAtomic(options)": [
      "atomic/remove.ts",
      "options?: RemoveOptions): Promise",
      "options?: ChangeOptions): Promise",
    ],
    "lockSync": ["atomic/lock.ts", "LockOptions): LockSync", "LockOptions): Disposable"],
    "a call": ["atomic/update_json.ts", "fn: (value: T) => T,", "fn: (value?: T) => T,"],
  };
  const found = await breaks(all[0], altered(dir, Object.values(edits)), at("claims.ts"));
  const names = found.map(([name]) => name);
  assert.deepEqual(Object.keys(edits).filter((name) => !names.includes(name)), []);
}, onOneRuntime);

inDirectory("the check of types allows additions", async ({ dir, at }) => {
  const later = altered(dir, [
    ["atomic/options.ts", "overwrite?: boolean;", "overwrite?: boolean; added?: number;"],
    ["atomic/options.ts", '"rename" | "swap"', '"added" | "rename" | "swap"'],
    ["atomic/lock.ts", "release(): Promise<void>;", "release(): Promise<void>; added: number;"],
    ["recover/recover.ts", "from?: string;", "from?: string; added: number;"],
  ]);
  assert.deepEqual(await breaks(all[0], later, at("claims.ts")), []);
}, onOneRuntime);
