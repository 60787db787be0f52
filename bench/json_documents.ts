// Large JSON files of several shapes, and a change to each.

import { Buffer } from "node:buffer";

const record = (i) => ({
  id: i,
  name: `user number ${i}`,
  active: i % 3 === 0,
  score: i % 1000 / 8,
  tags: ["red", "green"],
  address: { city: "Springfield", zip: `${10_000 + i % 9000}` },
});
const indented = (i) => `\n    ${JSON.stringify(record(i), null, 2).replaceAll("\n", "\n    ")}`;
const compact = (i) => JSON.stringify(record(i));

const bump = (value) => (value.version++, value);
const shift = (value) => (value.items.shift(), bump(value));

/** `item` spells one member of `items`. Plain `JSON.parse` gets the file without `comment`. */
export const documents = {
  "records": { item: indented, indent: 2, change: bump },
  "comments": { item: indented, indent: 2, comment: (i) => `\n    // Record ${i}`, change: shift },
  "one line": { item: compact, change: shift },
  "all changed": {
    item: compact,
    change: (value) =>
      bump({ ...value, items: value.items.map((each) => ({ ...each, id: each.id + 1 })) }),
  },
  "dictionary": {
    item: (i) => `"key-${i.toString(36)}":"value number ${i}"`,
    brackets: "{}",
    change: (value) => (delete value.items["key-0"], bump(value)),
  },
  "digits": { item: (i) => `${i % 10}`, change: shift },
  "coordinates": { item: (i) => `[${Math.sin(i) * 180},${Math.cos(i) * 90}]`, change: bump },
  "long strings": { item: (i) => JSON.stringify(`${i} ${"Grüße, € ".repeat(400)}`), change: bump },
};

/** The text of about `bytes` bytes, with its comments and without. */
export function textsOf({ item, comment, indent, brackets = "[]" }, bytes) {
  const [ours, plain] = [[], []];
  for (let i = 0, size = 0; size < bytes; i++) {
    plain.push(item(i));
    ours.push((comment?.(i) ?? "") + plain[i]);
    size += Buffer.byteLength(ours[i]) + 1;
  }
  const [open, close] = brackets;
  return [ours, plain].map((items) =>
    indent
      ? `{\n  "version": 1,\n  "items": ${open}${items.join()}\n  ${close}\n}\n`
      : `{"version":1,"items":${open}${items.join()}${close}}\n`
  );
}
