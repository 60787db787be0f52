// JSON with comments and trailing commas, through the public calls.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { commandFor, launch, thisRuntime } from "../support/children.ts";
import { assertOnly, both, inDirectory, list, put, range, read } from "../support/harness.ts";

const TSCONFIG = `// Shared by all packages.
{
  "compilerOptions": {
    /* Language */

    // Node 20 has all of this.
    "target": "es2022", /* Not higher. */
    // "lib": [],
    "strict": true, // Always.
    "outDir": "http://example.com/*",
  },
}
`;

const without = (key) => (value) => (delete value.compilerOptions[key], value);

both("readJson() reads comments and trailing commas", async ({ api, file }) => {
  assert.deepEqual(await api.readJson(put(file, TSCONFIG)), {
    compilerOptions: { target: "es2022", strict: true, outDir: "http://example.com/*" },
  });
});

both("updateJson() keeps all comments but those of a removed entry", async ({ api, file }) => {
  for (
    const [change, old, replacement] of [
      [(v) => (v.compilerOptions.strict = false, v), "true", "false"],
      [(v) => ({ ...v, files: ["a"] }), "  },\n", '  },\n  "files": [\n    "a"\n  ],\n'],
      [without("strict"), '    "strict": true, // Always.\n', ""],
      [without("target"), / +\/\/ Node.*\n.*\n/, ""],
    ]
  ) {
    await api.updateJson(put(file, TSCONFIG), change);
    assertOnly(file, TSCONFIG.replace(old, replacement));
  }
});

inDirectory("a comment goes with its element, and swallows no comma", async ({ api, file }) => {
  const lines = (...items) => `[\n  ${items.join("\n  ")}\n]`;
  const tasks = lines('{"id": "a"}, // A', '{"id": "b"}, // B', '{"id": "c"} // C');
  for (
    const [before, change, after] of [
      [lines("1 // one"), (v) => [...v, 2], lines("1, // one", "2")],
      [lines("2, // two", "1 // one"), (v) => v.sort(), lines("1, // one", "2 // two")],
      [lines("1, // one", "2 // two"), (v) => [v[0], 3], lines("1, // one", "3 // two")],
      ["[ \n  1, \n]", (v) => [...v, 2], "[ \n  1,\n  2, \n]"],
      [lines("// Nothing yet."), () => [1], lines("1", "// Nothing yet.")],
      [
        lines("[1], // one", "[2], // two", "[3] // three"),
        () => [[3], [2]],
        lines("[3], // three", "[2] // two"),
      ],
      [
        tasks,
        (v) => v.slice(1).map((task) => ({ ...task, n: 1 })),
        lines('{"id": "b", "n": 1}, // B', '{"id": "c", "n": 1} // C'),
      ],
    ]
  ) {
    await api.updateJson(put(file, before), change);
    assertOnly(file, after);
  }
});

inDirectory("a change in place is seen, however small", async ({ api, file }) => {
  for (
    const [change, after] of [
      [(o) => o.b[0].c = 2, '{"a":1,"b":[{"c":2}]}'],
      [(o) => o.b.length = 0, '{"a":1,"b":[]}'],
      [(o) => delete o.b, '{"a":1}'],
      [(o) => (delete o.a, o.a = 1), '{"b":[{"c":1}],"a":1}'],
      [(o) => o.b.toJSON = () => 3, '{"a":1,"b":3}'],
    ]
  ) {
    await api.updateJson(put(file, '[{"a":1,"b":[{"c":1}]}]'), (v) => (change(v[0]), v));
    assertOnly(file, `[${after}]`);
  }
});

inDirectory("tx.updateJson() keeps comments", async ({ api, file, at }) => {
  put(file, TSCONFIG);
  await api.transaction(at("journal"), (tx) => tx.updateJson(file, without("outDir")));
  assert.equal(read(file), TSCONFIG.replace(/.*outDir.*\n/, ""));
});

both("a comment typed by hand brings back no backup", async ({ api, file, dir }) => {
  put(`${file}.bak`, '{"a": 0}');
  const heal = (content) => api.readJson(put(file, content), { recover: true });
  assert.deepEqual(await heal('{"a": 1, // Mine\n}'), { a: 1 });
  await assert.rejects(heal('# Mine\n{"a": 1}'), /line 1, column 1: comments start with/);
  const latin = Buffer.from('{"a": 1} // Größe', "latin1");
  await assert.rejects(heal(latin), { code: "EILSEQ" });
  assert.deepEqual([fs.readFileSync(file), list(dir)], [latin, ["file.txt", "file.txt.bak"]]);
});

both("a commented version serves as a backup for one that is cut short", async ({ api, file }) => {
  await api.updateJson(put(file, TSCONFIG), without("strict"), { backup: true });
  for (const end of ["Shared by", "/* Lang", "Always.\n", "  },\n"]) {
    put(file, TSCONFIG.slice(0, TSCONFIG.indexOf(end) + end.length));
    await assert.rejects(api.updateJson(file, () => 1), { name: "SyntaxError" });
    await api.readJson(file, { recover: true });
    assert.equal(read(file), TSCONFIG);
  }
});

inDirectory("no comment joins tokens, or hides a lone comma or a NUL", async ({ api, file }) => {
  for (const text of ["1/**/2", "tr/**/ue", "[/**/,]", "{,}", "[1,/**/,]", "[1] /", "[1 /*\0*/]"]) {
    await assert.rejects(api.readJson(put(file, text), { encoding: "utf-8" }), {
      name: "SyntaxError",
      message: /^Invalid JSON in .* at line 1/,
    });
  }
});

inDirectory("default is copied where there is no structuredClone", async ({ api, file }) => {
  const [initial, { structuredClone }] = [{ list: [] }, globalThis];
  globalThis.structuredClone = undefined;
  const updated = api.updateJson(file, (v) => (v.list.push(1), v), { default: initial });
  globalThis.structuredClone = structuredClone;
  assert.deepEqual([await updated, initial], [{ list: [1] }, { list: [] }]);
});

inDirectory("JSON that may not fit the heap is EFBIG, and the file stays", async ({ file }) => {
  const [binary, ...args] = commandFor(thisRuntime, "shift_json.ts", [file]);
  const flag = "--max-old-space-size=100";
  const command = thisRuntime === "node"
    ? [binary, flag, ...args]
    : [binary, args[0], `--v8-flags=${flag}`, ...args.slice(1)];
  const outcome = (text) => (put(file, text), launch(command).output());
  // The value of these 8 MB takes over 150 MB.
  const crowded = `[${"{},".repeat(2_700_000)}{}]`;
  assert.equal(await outcome(crowded), "EFBIG EFBIG ");
  assert.ok(read(file) === crowded);
  const blank = " ".repeat(1e6);
  for (const malformed of [`${blank}/*`, `${blank}]`, "[".repeat(1e6)]) {
    assert.equal(await outcome(malformed), "SyntaxError SyntaxError ");
  }
  const roomy = JSON.stringify(range(8000).map((i) => `${i}`.padEnd(1000)));
  assert.equal(await outcome(roomy), "8000 7999 ");
}, { skip: thisRuntime === "bun" });
