// Under Wine 10, Bun's recursive `rmSync` leaves each directory that has a dot in its name. The
// tests clear up with that call, so Bun's test runner loads this first.

import fs from "node:fs";
import path from "node:path";

const { rmSync } = fs;

fs.rmSync = (given, options) => {
  try {
    rmSync(given, options);
  } catch (error) {
    if (error.code !== "ENOTEMPTY" || !options?.recursive) throw error;
    const directory = path.toNamespacedPath(given);
    for (const name of fs.readdirSync(directory)) fs.rmSync(`${directory}\\${name}`, options);
    fs.rmdirSync(directory);
  }
};
