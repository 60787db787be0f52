import assert from "node:assert/strict";
import { win32 } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { isDevicePath } from "../../path/_devices.ts";
import { fromExtendedPath, isExtendedPath, toExtendedPath } from "../../path/mod.ts";

const RUNS = { seed: 260, numRuns: 2000 };

function joined(pieces: string[], separator = "", minLength = 0): fc.Arbitrary<string> {
  return fc.array(fc.constantFrom(...pieces), { minLength }).map((list) => list.join(separator));
}

const starts = ["", "/", "C:", "d:", "C:\\", "//s/t/", "\\\\", "\\\\.\\", "//?/", "\\\\?\\C:\\"];
const tails = joined(["a", "é", ".", "..", " ", "\\", "/", ":", "?", "NUL", "con", "UNC", "C:"]);
const paths = fc.tuple(fc.constantFrom(...starts), tails)
  .map((parts) => parts.join(""))
  .filter((path) => path.trim() !== "");
const cwds = fc.constantFrom("C:\\", "D:\\a\\b", "\\\\s\\t\\a", "\\\\?\\C:\\a.");
const roots = fc.constantFrom("C:\\", "z:\\", "\\\\srv\\share\\");
const plainNames = ["a", "B.txt", ".git", "x y", "😀", "nul1", "ab:tag"];

test("toExtendedPath() always gives an extended path, which it then leaves alone", () => {
  const property = fc.property(paths, cwds, (path, cwd) => {
    const extended = toExtendedPath(path, { cwd });
    assert.ok(isExtendedPath(extended));
    assert.equal(toExtendedPath(extended), extended);
    if (!isExtendedPath(path)) assert.doesNotMatch(extended.slice(2), /\/|\\\\/);
  });
  fc.assert(property, RUNS);
});

test("fromExtendedPath() never changes which file a path names", () => {
  const property = fc.property(paths, cwds, (path, cwd) => {
    for (
      const extended of [toExtendedPath(path, { cwd }), `\\\\?\\${path}`, `\\\\?\\UNC\\${path}`]
    ) {
      const ordinary = fromExtendedPath(extended);
      assert.equal(toExtendedPath(ordinary), extended);
      assert.equal(fromExtendedPath(ordinary), ordinary);
    }
  });
  fc.assert(property, RUNS);
});

test("a plain absolute path survives the round trip and is no device", () => {
  const property = fc.property(roots, joined(plainNames, "\\"), (root, rest) => {
    const extended = toExtendedPath(root + rest);
    assert.equal(fromExtendedPath(extended), root + rest);
    assert.equal(isDevicePath(extended), false);
  });
  fc.assert(property, RUNS);
});

test("toExtendedPath() resolves plain relative paths as node:path does", () => {
  const relative = joined([...plainNames, ".", ".."], "/", 1).map((path) => `${path}/file`);
  const property = fc.property(roots, joined(plainNames, "\\"), relative, (root, rest, path) => {
    const cwd = root + rest;
    assert.equal(toExtendedPath(path, { cwd }), win32.toNamespacedPath(win32.resolve(cwd, path)));
  });
  fc.assert(property, RUNS);
});

// At this size a quadratic algorithm takes some 10^12 steps, so finishing is the assertion.
const HUGE = 2_000_000;

test("toExtendedPath() handles huge runs of dots, spaces and separators in linear time", () => {
  const dots = ". ".repeat(HUGE / 2);
  const descent = "a/".repeat(HUGE / 4) + "../".repeat(HUGE / 4);
  assert.equal(toExtendedPath(`C:/a${dots}`), "\\\\?\\C:\\a");
  assert.equal(toExtendedPath(`NUL${dots}:${dots}`), "\\\\?\\NUL");
  assert.equal(toExtendedPath(`C:${"/".repeat(HUGE)}a`), "\\\\?\\C:\\a");
  assert.equal(toExtendedPath("b", { cwd: `C:/${descent}` }), "\\\\?\\C:\\b");
  assert.throws(() => toExtendedPath(`C:/${dots}a`), RangeError);
  assert.throws(() => toExtendedPath(`${" ".repeat(HUGE)}a`, { cwd: "C:/" }), RangeError);
});

test("every path function handles a huge repetition of any pattern in linear time", () => {
  const units = joined([".", " ", ":", "1", "{", "NUL", "\\"], "", 1);
  const heads = fc.constantFrom(...starts, "\\\\?\\Volume{", "\\\\?\\Harddisk");
  const property = fc.property(heads, units, (head, unit) => {
    const path = `${head}${unit.repeat(HUGE / unit.length)}x`;
    assert.equal(fromExtendedPath(path), path);
    isDevicePath(path);
    try {
      assert.ok(toExtendedPath(path, { cwd: "C:/" }).length <= 32_767);
    } catch (error) {
      // Most of these paths are too long; the work is done by the time that is known.
      if (!(error instanceof RangeError && error.message.includes("UTF-16"))) throw error;
    }
  });
  fc.assert(property, { ...RUNS, numRuns: 10, endOnFailure: true });
});
