// Builds the npm package into dist/. Plain JavaScript, since npm runs it with the user's Node when
// it installs from Git.

import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import ts from "typescript";
import { LACKING } from "./npm/globals.js";

const require = createRequire(import.meta.url);
process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const entries = Object.values(JSON.parse(fs.readFileSync("deno.json", "utf8")).exports);

function put(file, text) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

/** The declarations of the entry points, and of what those import, by their path. */
function declarations() {
  const found = new Map();
  const sources = new Set(entries.map((source) => path.posix.normalize(source)));
  for (const source of sources) {
    const { outputText, diagnostics } = ts.transpileDeclaration(
      fs.readFileSync(source, "utf8"),
      {},
    );
    if (diagnostics.length > 0) throw new Error(`${source}: ${diagnostics[0].messageText}`);
    const text = outputText.replace(
      /^((?:import|export) .* from ")(\..*)\.ts";/gm,
      (_, start, name) => {
        sources.add(path.posix.join(path.posix.dirname(source), `${name}.ts`));
        return `${start}${name}.js";`;
      },
    );
    const lib = /Disposable\b/.test(text) ? '/// <reference lib="esnext.disposable" />\n' : "";
    found.set(source.replace(/\.ts$/, ".d.ts"), lib + text);
  }
  return found;
}

fs.rmSync("dist", { recursive: true, force: true });
const common = {
  absWorkingDir: process.cwd(),
  bundle: true,
  platform: "node",
  target: "node20.19",
  // Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  logLevel: "warning",
};

// The path functions stand alone, for browsers and for small bundles.
for (const [format, outfile] of [["esm", "dist/path.js"], ["cjs", "dist/path.cjs"]]) {
  await build({ ...common, entryPoints: ["path/mod.ts"], format, outfile });
}

const command = { ...common, entryPoints: ["cli/mod.ts"], format: "esm", outfile: "dist/cli.js" };
const inCommand = (source) => source.startsWith("cli/");
const { inputs } = (await build({ ...command, write: false, metafile: true })).metafile;
const usedByCommand = Object.keys(inputs).filter(inCommand).flatMap((source) =>
  inputs[source].imports
)
  .filter((each) => !each.external && !inCommand(each.path)).map((each) => each.path);

// The rest is one CommonJS file, which is all that Jest can load. Every entry point leads to it, so
// that `import` and `require` share its queues, its locks and its `FileError`.
const modules = new Set([
  "atomic/mod.ts",
  "recover/mod.ts",
  "write_file_atomic.ts",
  ...usedByCommand,
]);
await build({
  ...common,
  stdin: {
    contents: [...modules].map((source) => `export * as "${source}" from "./${source}";`).join("") +
      'export * from "./tools/npm/library.js";',
    resolveDir: ".",
  },
  format: "cjs",
  outfile: "dist/library/library.cjs",
  banner: { js: '"use strict";' },
  inject: ["tools/npm/globals.js"],
  define: {
    "import.meta.url": "__filename",
    ownModule: "module",
    ...Object.fromEntries(LACKING.map((name) => [name, `sandbox.${name}`])),
  },
});
fs.copyFileSync("tools/npm/index.js", "dist/library/index.js");
// Node reads through a CommonJS file that is imported, for the names of its exports. This is shorter.
put(
  "dist/library/index.cjs",
  'const library = require("./library.cjs");\nmodule.exports = library;\n',
);
// A bundler for browsers follows the root's imports before it finds that it can drop them.
put(
  "dist/library/package.json",
  '{ "type": "module", "sideEffects": false, "browser": { "node:fs": false } }\n',
);

const library = require("../dist/library/library.cjs");
const namesOf = (source) => Object.keys(library[source]).filter((name) => name !== "default");
const esm = (source) =>
  `import library from "./library/index.js";
export const { ${namesOf(source).join(", ")} } = library["${source}"];\n`;
// Plain properties, so that a test can spy on them, and one to a line, so that Node sees their names.
const cjs = (source, start) =>
  `const own = require("./library/library.cjs")["${source}"];\n${start}\n` +
  namesOf(source).map((name) => `module.exports.${name} = own.${name};\n`).join("");
const MARK = 'Object.defineProperty(exports, "__esModule", { value: true });';

for (const name of ["atomic", "recover"]) {
  put(`dist/${name}.js`, esm(`${name}/mod.ts`));
  put(`dist/${name}.cjs`, cjs(`${name}/mod.ts`, MARK));
}
// The root takes each name from the first entry point that has it.
const root = { js: "", cjs: `${MARK}\n` };
const taken = new Set();
for (const part of ["atomic", "path", "recover"]) {
  const names = Object.keys(require(`../dist/${part}.cjs`)).filter((name) => !taken.has(name));
  for (const name of names) taken.add(name);
  root.js += `export { ${names.join(", ")} } from "./${part}.js";\n`;
  root.cjs += `const ${part} = require("./${part}.cjs");\n` +
    names.map((name) => `exports.${name} = ${part}.${name};\n`).join("");
}
for (const [ending, text] of Object.entries(root)) put(`dist/mod.${ending}`, text);
put(
  "dist/write-file-atomic.js",
  `${esm("write_file_atomic.ts")}export default library["write_file_atomic.ts"].default;\n`,
);
put("dist/write-file-atomic.cjs", cjs("write_file_atomic.ts", "module.exports = own.default;"));

const fromLibrary = (plugin) =>
  plugin.onLoad({ filter: /\.ts$/ }, (file) => {
    const source = path.relative(".", file.path).replaceAll(path.sep, "/");
    return inCommand(source) ? undefined : { contents: esm(source) };
  });
await build({
  ...command,
  external: ["./library/index.js"],
  plugins: [{ name: "library", setup: fromLibrary }],
});
put("dist/cli.cjs", 'module.exports = require("./cli.js");\n');
put("dist/bin.js", '#!/usr/bin/env node\nimport "./cli.js";\n');

// TypeScript wants declarations of their own for `require`.
for (const [file, text] of declarations()) {
  for (const kind of ["import", "require"]) put(`dist/${kind}/${file}`, text);
}
put("dist/require/package.json", '{ "type": "commonjs" }\n');
put(
  "dist/write-file-atomic.d.cts",
  `import type * as types from "./require/write_file_atomic.js";
declare const writeFileAtomic: types.WriteFileAtomic;
declare namespace writeFileAtomic {
  type Options = types.Options;
}
export = writeFileAtomic;
`,
);
