// Uses two packages that depend on write-file-atomic, in the working directory.

import path from "node:path";
import Configstore from "configstore";
import { writeJsonFile, writeJsonFileSync } from "write-json-file";

new Configstore("app", { size: 1 }, { configPath: path.resolve("config.json") }).set("a.b", 2);
await writeJsonFile("deep/a.json", { b: 1, a: 2 }, { sortKeys: true, mode: 0o600 });
await Promise.all([1, 2].map(() => writeJsonFile("b.json", [3], { indent: 2 })));
writeJsonFileSync("b.json", [4], { detectIndent: true });
