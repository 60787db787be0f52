// Content that says which version it is, so that any mix, gap or cut shows.

import fs from "node:fs";

/** From less than a block, which Btrfs keeps among its metadata, to many blocks. */
const LINES = [3, 700, 40, 20_000, 300, 5_000, 1];

/** Where a writer that is to be interrupted gives up, so that a slow rig cannot let it fill the disk. */
export const LAST_VERSION = 1000;

export function content(version) {
  return `version ${version}\n`.repeat(LINES[version % LINES.length]) + "end\n";
}

/** What version `version` adds to a log. It ends in the middle of a block. */
export const record = (version) => `record ${version}\n`.repeat(150);

export function log(version) {
  return Array.from({ length: version + 1 }, (_, each) => record(each)).join("");
}

function torn(text) {
  const nuls = text.split("\0").length - 1;
  return new Error(`${text.length} bytes, ${nuls} NULs, from ${JSON.stringify(text.slice(0, 24))}`);
}

/** The version whose `content` this is. Throws for anything else. */
export function versionOf(text) {
  const found = /^version (\d+)\n/.exec(text);
  if (!found || text !== content(Number(found[1]))) throw torn(text);
  return Number(found[1]);
}

/** The version whose `log` this is. Throws for anything else. */
export function logVersionOf(text) {
  const found = /record (\d+)\n$/.exec(text.slice(-30));
  if (!found || text !== log(Number(found[1]))) throw torn(text);
  return Number(found[1]);
}

export const versionIn = (file) => versionOf(fs.readFileSync(file, "utf8"));
export const logVersionIn = (file) => logVersionOf(fs.readFileSync(file, "utf8"));

/** For a new file in each version: the last of an unbroken series, all of which must be whole. */
export function lastOfSeries(pathOf) {
  for (let version = 0;; version++) {
    if (version > 0 && !fs.existsSync(pathOf(version))) return version - 1;
    const found = versionIn(pathOf(version));
    if (found !== version) throw new Error(`file ${version} holds version ${found}`);
  }
}
