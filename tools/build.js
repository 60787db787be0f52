// Builds the npm package into dist/. Plain JavaScript, since npm runs it with the user's Node when
// it installs from Git.

import fs from "node:fs";
import path from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import ts from "typescript";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const entries = Object.entries(JSON.parse(fs.readFileSync("deno.json", "utf8")).exports)
  .map(([name, source]) => ({ name: name === "." ? "mod" : name.slice(2), source }));

function put(file, text) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text);
}

/** The declarations of the entry points, and of what those import, by their path. */
function declarations() {
  const found = new Map();
  const sources = new Set(entries.map(({ source }) => path.posix.normalize(source)));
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
// One file loads far faster than a hundred. Each entry point imports all of mod.ts, so that they
// share one chunk, and with it their queues. The path functions stand alone, for browsers.
const common = {
  outdir: "dist",
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  // Names stay, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  logLevel: "warning",
};
const points = entries.map(({ name, source }) => ({ in: source, out: name }));
await build({ ...common, entryPoints: points.filter(({ out }) => out === "path") });
await build({
  ...common,
  entryPoints: points.filter(({ out }) => out !== "path"),
  splitting: true,
  inject: ["tools/whole_library.js"],
  ignoreAnnotations: true,
});
put("dist/bin.js", '#!/usr/bin/env node\nimport "./cli.js";\n');

// `require` loads the same modules. TypeScript wants its own declarations for that.
for (const [file, text] of declarations()) {
  for (const kind of ["import", "require"]) put(`dist/${kind}/${file}`, text);
}
put("dist/require/package.json", '{ "type": "commonjs" }\n');
for (const { name } of entries) {
  const part = name === "write-file-atomic" ? ".default" : "";
  put(`dist/${name}.cjs`, `module.exports = require("./${name}.js")${part};\n`);
}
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
