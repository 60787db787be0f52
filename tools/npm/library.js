// The start of the npm package's one CommonJS file. build.js spells `ownModule` as `module`.

import { adoptMock } from "../../runtime/current.ts";
import { requireFrom } from "../../runtime/native/ffi.ts";

// Jest mocks what `require` returns. A bundle has no mocks, and its bundler must see no call here.
const { require: ownRequire } = ownModule;
if (typeof ownRequire === "function") adoptMock(Reflect.apply(ownRequire, ownModule, ["fs"]));

export { adoptMock, requireFrom };
