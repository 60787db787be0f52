// Our JSON with comments against Microsoft's jsonc-parser, on generated documents.

import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import jsonc from "jsonc-parser";
import { parseDocument, parseJson } from "../../atomic/core/json/parse.ts";
import { reprintJson } from "../../atomic/core/json/print.ts";
import { Generator } from "./jsonc_documents.ts";

const SEED = Number(process.env.INTACT_SEED ?? 1);
const RUNS = 400;

function theirs(text) {
  const errors = [];
  const value = jsonc.parse(text, errors, { allowTrailingComma: true });
  return errors.length > 0 ? "malformed" : { value };
}

function ours(text) {
  try {
    return { value: parseJson(text, "f") };
  } catch (error) {
    assert.match(String(error), /^SyntaxError: Invalid JSON in "f" at line \d+, column \d+: /);
    return "malformed";
  }
}

function commentsOf(text) {
  const found = [];
  jsonc.visit(text, { onComment: (at, length) => found.push(text.slice(at, at + length)) });
  return found.sort();
}

/** The new text, which jsonc-parser must read as the changed value. */
function updated(text, change) {
  const document = parseDocument(text, "f");
  change(document.root.value);
  const result = reprintJson(document.root.value, document, "  ");
  assert.deepEqual(theirs(result), { value: document.root.value }, result);
  return result;
}

function property(name, kind, check) {
  test(name, () => {
    for (let run = 0; run < RUNS; run++) {
      const generator = new Generator(SEED * RUNS + run);
      const text = generator[kind]();
      try {
        check(text, generator);
      } catch (cause) {
        throw new Error(`${cause.message}\nThe document was ${JSON.stringify(text)}`, { cause });
      }
    }
  });
}

property(
  "a document reads as in jsonc-parser, and no change leaves it as it is",
  "wild",
  (text) => {
    assert.deepEqual(ours(text), { value: theirs(text).value });
    assert.equal(updated(text, () => {}), text);
    assert.equal(reprintJson(parseJson(text, "f"), parseDocument(text, "f"), "  "), text);
  },
);

property("a typo is malformed just when jsonc-parser says so", "wild", (text, { below, pick }) => {
  for (let i = 0; i < 5; i++) {
    const at = below(text.length);
    const typo = pick(["", ...',:"\\/*[]{}0-.e \n#']);
    const typed = text.slice(0, at) + typo + text.slice(at + below(2));
    assert.deepEqual(ours(typed), theirs(typed), JSON.stringify(typed));
  }
});

property("a document that is cut short of its last bracket is malformed", "wild", (text, g) => {
  const { offset, length } = jsonc.parseTree(text, [], { allowTrailingComma: true });
  for (const end of [offset + length - 1, g.below(offset + length), g.below(offset + length)]) {
    assert.equal(ours(text.slice(0, end)), "malformed", `cut at ${end}`);
  }
});

property("adding and moving entries keeps every comment", "wild", (text, generator) => {
  const result = updated(text, (value) => generator.edit(value, ["add", "move"]));
  assert.deepEqual(commentsOf(result), commentsOf(text));
});

property("no edit doubles or changes a comment", "wild", (text, generator) => {
  const after = commentsOf(updated(text, (v) => generator.edit(v, ["add", "move", "remove"])));
  assert.deepEqual(after, commentsOf(text).filter((comment) => after.includes(comment)));
});

/** The name of each entry of a tidy document, by its key or value. */
function entriesOf(value, name = "k") {
  if (typeof value !== "object") return [[value, name]];
  const inner = Object.values(value).flatMap((each, i) => entriesOf(each, `${name}k${i}`));
  return [[value, name], ...inner];
}

property("removing entries removes their own comments and no others", "tidy", (text, generator) => {
  let left;
  const result = updated(text, (value) => {
    const names = new Map(entriesOf(value));
    generator.edit(value, ["move", "remove"]);
    left = entriesOf(value).map(([each]) => names.get(each));
  });
  const expected = commentsOf(text).filter((comment) => left.includes(comment.split(" ")[1]));
  assert.deepEqual(commentsOf(result), expected);
});

property("comments keep their owners from one update to the next", "tidy", (text, generator) => {
  let left;
  let order;
  const shuffled = updated(text, (value) => {
    const names = new Map(entriesOf(value));
    generator.edit(value, ["move"]);
    order = entriesOf(value).map(([each]) => names.get(each));
  });
  const result = updated(shuffled, (value) => {
    const names = new Map(entriesOf(value).map(([each], i) => [each, order[i]]));
    generator.edit(value, ["remove"]);
    left = entriesOf(value).map(([each]) => names.get(each));
  });
  const expected = commentsOf(text).filter((comment) => left.includes(comment.split(" ")[1]));
  assert.deepEqual(commentsOf(result), expected, shuffled);
});
