import { createRequire } from "node:module";
import { describe, test, vi } from "vitest";

const require = createRequire(import.meta.url);
const memfs = require("memfs");

/** The ways in which people write the factory. */
const FACTORIES = {
  "only a default export": () => ({ default: memfs.fs }),
  "only named exports": () => ({ ...memfs.fs }),
  "named exports over the original's": async (original) => ({ ...await original(), ...memfs.fs }),
};

for (const [name, factory] of Object.entries(FACTORIES)) {
  vi.resetModules();
  vi.doMock(name.includes("default") ? "fs" : "node:fs", factory);
  const intact = await import("@intact/fs");
  const { default: dropIn } = await import("@intact/write-file-atomic");
  describe(name, () => require("../../cases/memfs.cjs")({ test, memfs, intact, dropIn }));
}
