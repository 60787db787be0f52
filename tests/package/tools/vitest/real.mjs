import { createRequire } from "node:module";
import { expect, test, vi } from "vitest";
import * as intact from "@intact/fs";
import dropIn from "@intact/fs/write-file-atomic";

const require = createRequire(import.meta.url);

require("../cases/sandboxed.cjs")({ test, expect, mocks: vi, intact, dropIn });

test("import and require share one library", () =>
  require("../cases/shared.cjs")(
    { ...intact, dropIn },
    { ...require("@intact/fs"), dropIn: require("@intact/write-file-atomic") },
  ));
