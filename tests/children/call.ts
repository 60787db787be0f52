// call.ts FORM NAME ARGUMENTS [wait]: makes one call of the library, with arguments given as JSON,
// and prints how it ended as JSON. With "wait" it says "ready" and waits for standard input first.

import process from "node:process";
import * as intact from "../../mod.ts";

const [form, name, args, wait] = process.argv.slice(2);
if (wait) {
  console.log("ready");
  for await (const _ of process.stdin) break;
}
try {
  await intact[form === "Sync" ? `${name}Sync` : name](...JSON.parse(args));
  console.log(JSON.stringify({ code: "ok" }));
} catch (error) {
  if (!(error instanceof intact.FileError)) throw error;
  const { code, message, committed } = error;
  console.log(JSON.stringify({ code, message, committed }));
}
