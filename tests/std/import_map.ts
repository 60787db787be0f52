// Maps `@std/…` to a checkout of Deno's standard library, for machines that cannot reach JSR.

import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";

/** Every export of every package, since the packages import each other by name too. */
export function importMapOf(checkout) {
  const imports = {};
  for (const folder of fs.existsSync(checkout) ? fs.readdirSync(checkout) : []) {
    const manifest = path.resolve(checkout, folder, "deno.json");
    if (!fs.existsSync(manifest)) continue;
    const { name, exports } = JSON.parse(fs.readFileSync(manifest, "utf8"));
    if (!name?.startsWith("@std/")) continue;
    for (
      const [entry, file] of Object.entries(
        typeof exports === "string" ? { ".": exports } : exports,
      )
    ) {
      imports[name + entry.slice(1)] = new URL(file, pathToFileURL(manifest)).href;
    }
  }
  if (Object.keys(imports).length > 0) return { imports };
  throw new Error(`${checkout} holds no @std package; name a checkout of github.com/denoland/std`);
}
