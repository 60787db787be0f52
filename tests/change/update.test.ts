// writeJson(), updateJson() and updateText().

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import fc from "fast-check";
import { parseDocument } from "../../atomic/core/json/parse.ts";
import { reprintJson } from "../../atomic/core/json/print.ts";
import { onOneRuntime, runtimes, start } from "../support/children.ts";
import {
  assertOnly,
  both,
  delay,
  inDirectory,
  list,
  put,
  range,
  until,
  windows,
} from "../support/harness.ts";

both("writeJson() writes two spaces and a final newline, or as told", async ({ api, file }) => {
  const value = { a: [1, {}], date: new Date(0), gone: undefined };
  for (const indent of [undefined, 0, 4, "\t"]) {
    await api.writeJson(file, value, { indent });
    assertOnly(file, `${JSON.stringify(value, null, indent ?? 2)}\n`);
  }
});

both("what JSON cannot hold is refused, and the file stays", async ({ api, file }) => {
  const cycle = [];
  cycle.push(cycle);
  put(file, "{}");
  for (const value of [undefined, () => {}, { a: NaN }, [new Map([[1, 2]])], cycle]) {
    await assert.rejects(api.writeJson(file, value), TypeError);
    await assert.rejects(api.updateJson(file, () => value), TypeError);
  }
  await assert.rejects(api.updateText(file, () => {}), TypeError);
  assertOnly(file, "{}");
});

both("an update of a missing file gets undefined, or a copy of default", async ({ api, at }) => {
  assert.equal(await api.updateText(at("a"), (text) => `${text}`), "undefined");
  const initial = { list: [] };
  const push = (value) => (value.list.push(1), value);
  assert.deepEqual(await api.updateJson(at("b"), push, { default: initial }), { list: [1] });
  assert.deepEqual([initial, await api.readJson(at("b"))], [{ list: [] }, { list: [1] }]);
});

both("unchanged content writes nothing", async ({ api, file }) => {
  const { ino } = fs.statSync(put(file, '{ "a":1.0 ,"b":"\\u00e9"}'));
  await api.updateJson(file, (value) => structuredClone(value), { backup: true });
  await api.updateText(file, (text) => text, { backup: true });
  assertOnly(file, '{ "a":1.0 ,"b":"\\u00e9"}');
  assert.equal(fs.statSync(file).ino, ino);
});

both("what the callback throws passes through, and changes nothing", async ({ api, file }) => {
  const error = new Error("mine");
  const throwing = () => {
    throw error;
  };
  await assert.rejects(api.updateJson(put(file, "1"), throwing), (thrown) => thrown === error);
  assertOnly(file, "1");
});

both("an update changes only what the callback changed", async ({ api, file }) => {
  for (
    const [before, change, after] of [
      ['{"a":1}', (v) => ({ ...v, b: [2] }), '{"a":1,"b":[2]}'],
      [
        '{\r\n    "a": [1, 2],\r\n\r\n    "b": 1e3\r\n}',
        (v) => ({ ...v, a: [...v.a, 3], c: { d: 1 } }),
        '{\r\n    "a": [1, 2, 3],\r\n\r\n    "b": 1e3,\r\n    "c": {\r\n        "d": 1\r\n    }\r\n}',
      ],
      ['{"b": 1, "2": 1, "1": 1}\n', (v) => ({ ...v, b: 2 }), '{"b": 2, "2": 1, "1": 1}\n'],
      ['{"__proto__": 1, "a": 1}', (v) => ({ ...v, a: 2 }), '{"__proto__": 1, "a": 2}'],
      [
        '{"id": 9007199254740993, "pi": 3.14159265358979323846, "far": 1e999, "n": 1}',
        (v) => ({ ...v, n: 2 }),
        '{"id": 9007199254740993, "pi": 3.14159265358979323846, "far": 1e999, "n": 2}',
      ],
      ["[1, 12345678901234567891]", (v) => v.reverse(), "[12345678901234567891, 1]"],
    ]
  ) {
    await api.updateJson(put(file, before), change);
    assertOnly(file, after);
  }
});

both("a number that would be rounded is refused", async ({ api, file }) => {
  for (
    const [text, change] of [
      ["[9007199254740993, 9007199254740992]", (v) => v.slice(1)],
      ['{"id": 12345678901234567891}', ({ id }) => ({ id: id + 10000 })],
    ]
  ) {
    await assert.rejects(api.updateJson(put(file, text), change), { code: "ERANGE" });
    assertOnly(file, text);
  }
});

both("malformed JSON is a SyntaxError with the place and the cause", async ({ api, file }) => {
  for (
    const [text, message] of [
      ['{\r\n  # note\r\n  "a": 1}', /file\.txt" at line 2, column 3: comments start with/],
      ['{"a": 1,,\n}', /line 1, column 9: expected a key/],
      ["", /empty/],
      [" \n", /empty/],
      ['{"a": [1', /cut short/],
      ["[".repeat(1e5) + "]".repeat(1e5), /nested more than 1000/],
    ]
  ) {
    const error = { name: "SyntaxError", message };
    await assert.rejects(api.readJson(put(file, text), { default: {} }), error);
    await assert.rejects(api.updateJson(file, () => 1, { default: {} }), error);
    assertOnly(file, text);
  }
});

const seeded = { seed: 4, numRuns: 300 };
const json = fc.jsonValue({ maxDepth: 3 }).map((value) => JSON.parse(JSON.stringify(value)));
const saved = fc.tuple(json, fc.constantFrom(0, 1, 4, "\t"), fc.constantFrom("\n", "\r\n"))
  .map(([value, indent, eol]) => JSON.stringify(value, null, indent).replaceAll("\n", eol));

test("any update reads back as its value, and no update leaves the text as it was", () => {
  fc.assert(
    fc.property(saved, json, (text, value) => {
      const reprint = (value) => reprintJson(value, parseDocument(text, "f"), "  ");
      assert.equal(reprint(JSON.parse(text)), text);
      assert.deepEqual(JSON.parse(reprint(value)), value);
    }),
    seeded,
  );
});

test("but for a trailing comma, our parser accepts just what JSON.parse does", () => {
  const outcome = (parse) => {
    try {
      return { value: parse() };
    } catch (error) {
      return error.name;
    }
  };
  const typo = fc.constantFrom("", ...',:"\\[]{}0-+.eE \t\x01u');
  fc.assert(
    fc.property(saved, fc.nat(), typo, fc.nat(1), (whole, place, char, drop) => {
      const at = place % (whole.length + 1);
      const text = whole.slice(0, at) + char + whole.slice(at + drop);
      fc.pre(!/,\s*[\]}]/.test(text));
      const ours = outcome(() => parseDocument(text, "f").root.value);
      assert.deepEqual(ours, outcome(() => JSON.parse(text)));
    }),
    { ...seeded, numRuns: 2000 },
  );
});

inDirectory("updates that one process makes at once lose none", async ({ api, file }) => {
  const add = async (n) => (await delay(0), n + 1);
  const results = await Promise.all(range(30).map(() => api.updateJson(file, add, { default: 0 })));
  assert.deepEqual(results, range(30).map((i) => i + 1));
});

/** Under Wine each takes many times as long. */
const INCREMENTS = windows ? 30 : 200;

inDirectory(
  `eight processes counting to ${INCREMENTS} each, some killed or paused, lose no increment`,
  async ({ api, file, dir }) => {
    const children = range(8).map((i) =>
      start(runtimes[i % runtimes.length], "count.ts", [file, `p${i}`, INCREMENTS])
    );
    const [killed, paused] = [children.slice(0, 2), windows ? [] : children.slice(2, 4)];
    /** Stops `child` at a moment when it has the lock, if it gets that again. */
    const stopHolding = (child) =>
      until(async () => {
        child.signal("SIGSTOP");
        await delay(2);
        const holders = list(dir).includes(".file.txt.intact-lock") &&
          await fs.promises.readdir(`${dir}/.file.txt.intact-lock`).catch(() => []);
        if (!child.running || String(holders).includes(`-${child.pid}-`)) return true;
        child.signal("SIGCONT");
      });
    try {
      await Promise.all([
        ...killed.map(async (child) => {
          await child.said(".".repeat(INCREMENTS / 10));
          if (!windows) await stopHolding(child);
          await child.kill();
        }),
        ...paused.map(async (child) => {
          await child.said(".".repeat(10));
          await stopHolding(child);
          await delay(700);
          child.signal("SIGCONT");
        }),
      ]);
      await Promise.all(children.slice(2).map((child) => child.output()));
    } finally {
      await Promise.all(children.map((child) => child.kill()));
    }
    const { total, ...counts } = await api.readJson(file);
    for (const [i, child] of children.entries()) {
      const unacknowledged = counts[`p${i}`] - child.stdout.length;
      if (killed.includes(child)) assert.ok([0, 1].includes(unacknowledged));
      else assert.deepEqual([counts[`p${i}`], unacknowledged], [INCREMENTS, 0]);
    }
    assert.equal(total, Object.values(counts).reduce((sum, count) => sum + count));
  },
  onOneRuntime,
);
