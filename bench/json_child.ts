// json_child.ts WHO SHAPE FILE: updates a large JSON file once. Prints the time that it took, and the
// peak memory of the process.

import fs from "node:fs";
import process from "node:process";
import { updateJson } from "../mod.ts";
import { documents } from "./json_documents.ts";

const [who, shape, file] = process.argv.slice(2);
const { change, indent } = documents[shape];

// The first locked call of a process starts a thread, whatever the file's size.
if (who === "intact") await updateJson(`${file}.small`, () => Math.random());
await new Promise((resolve) => setTimeout(resolve, 300));

const started = performance.now();
if (who === "intact") await updateJson(file, change);
else {
  const value = change(JSON.parse(fs.readFileSync(file, "utf8")));
  fs.writeFileSync(file, JSON.stringify(value, null, indent));
}
const ms = performance.now() - started;
// On Linux `maxRSS` starts at the parent's peak.
const kibibytes = process.platform === "linux"
  ? Number(/VmHWM:\s*(\d+)/.exec(fs.readFileSync("/proc/self/status", "utf8"))[1])
  : process.resourceUsage().maxRSS;
console.log(JSON.stringify({ ms, mebibytes: kibibytes / 1024 }));
