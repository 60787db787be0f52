// Backups and checksum files, which a recovery must leave in step with their file.

import assert from "node:assert/strict";
import path from "node:path";
import { sumLine } from "../support/files.ts";
import { read } from "../support/harness.ts";
import { versionIn } from "./versions.ts";

export const SIDECARS = { backup: true, checksum: true };

/** The version of `file`, whose backup must be the one before, and whose checksum must match. */
export function versionWithSidecars(file, { backup, checksum }, versionAt = versionIn) {
  const version = versionAt(file);
  if (backup && version > 0) assert.equal(versionAt(`${file}.bak`), version - 1);
  if (checksum) assert.equal(read(`${file}.sha256`), sumLine(read(file), path.basename(file)));
  return version;
}
