// The way from `import` to the library. It hands on what only an ES module can know.

import * as named from "node:fs";
import library from "./index.cjs";

// Vitest mocks what `import` returns. Its factories replace the default export, the others, or both.
const own = globalThis.process.getBuiltinModule("node:fs");
const whole = "default" in named ? named.default : named;
// They also differ once Node's module has been patched, but then it is they that lead to the real disk.
const isPartly = whole === own && "Stats" in named && named.Stats !== own.Stats &&
  !named.existsSync(globalThis.process.execPath);
library.adoptMock(isPartly ? named : whole);

library.requireFrom(() => {
  try {
    return import.meta.url;
  } catch {
    // Bundlers whose output has no `import.meta` do not warn of one within a `try`.
    return undefined;
  }
});

export default library;
