import { createRequire } from "node:module";
import * as imported from "@intact/fs";
import dropIn from "@intact/fs/write-file-atomic";

const require = createRequire(import.meta.url);

test("import and require share one library", () =>
  require("../cases/shared.cjs")(
    { ...imported, dropIn },
    { ...require("@intact/fs"), dropIn: require("@intact/write-file-atomic") },
  ));
