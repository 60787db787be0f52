// Puts Bun's own `test` in the place of node:test's. In Bun 1.2.23 that one runs the tests that are
// marked `skip`, and can refuse a second file.

import { mock, test } from "bun:test";

mock.module("node:test", () => ({
  test(name, ...rest) {
    const body = rest.pop();
    (rest[0]?.skip ? test.skip : test)(name, () => body());
  },
}));
