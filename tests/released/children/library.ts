// A child's first argument is the directory of the version that it is to run.

import path from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";

const [root, ...rest] = process.argv.slice(2);
export const args = rest;
export const load = (file) => import(pathToFileURL(path.join(root, file)).href);
