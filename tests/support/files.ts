// Contents for tests, and a way to see a whole directory at once.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { list, put } from "./harness.ts";

export const sha256 = (data) => createHash("sha256").update(data).digest("hex");
export const sumLine = (text, name) => `${sha256(text)}  ${name}\n`;
export const zeros = (count) => "\0".repeat(count);
export const utf16le = (text) => Buffer.from(text, "utf16le");
export const utf16be = (text) => utf16le(text).swap16();
export const bytesOf = (file) => fs.readFileSync(file);

/** Every entry below `dir`: a file's bytes as Latin-1, `-> target` for a link, `null` for a directory. */
export function treeOf(dir, prefix = "") {
  return Object.fromEntries(
    list(dir).flatMap((name) => {
      const at = path.join(dir, name);
      const stat = fs.lstatSync(at);
      if (stat.isSymbolicLink()) return [[prefix + name, `-> ${fs.readlinkSync(at)}`]];
      if (!stat.isDirectory()) return [[prefix + name, fs.readFileSync(at, "latin1")]];
      return [[prefix + name, null], ...Object.entries(treeOf(at, `${prefix}${name}/`))];
    }),
  );
}

/** The opposite of `treeOf`. */
export function plant(dir, tree) {
  for (const [name, content] of Object.entries(tree)) {
    const at = path.join(dir, name);
    fs.mkdirSync(content === null ? at : path.dirname(at), { recursive: true });
    if (content?.startsWith("-> ")) fs.symlinkSync(content.slice(3), at);
    else if (content !== null) fs.writeFileSync(at, content, "latin1");
  }
  return dir;
}

/** `treeOf` in two parts: the contents that were kept aside, sorted, and the rest. */
export function withAside(dir) {
  const entries = Object.entries(treeOf(dir));
  const isAside = ([name]) => name.includes(".damaged-");
  return {
    files: Object.fromEntries(entries.filter((entry) => !isAside(entry))),
    aside: entries.filter(isAside).map(([, content]) => content).sort(),
  };
}

/** Makes `current`, a link to v1, and returns a way to point it at v2. */
export function twoVersions(at) {
  for (const version of ["v1", "v2"]) put(at(version, "file"), "old");
  fs.symlinkSync("v1", at("current"));
  return () => {
    fs.unlinkSync(at("current"));
    fs.symlinkSync("v2", at("current"));
  };
}
