// deploy.ts SOURCE ROOT: publishes the tree SOURCE as ROOT/current, and updates two config files
// together. deploy.ts --rollback ROOT: goes back to the release before.

import { readdir } from "node:fs/promises";
import process from "node:process";
import { listReleases, publishDir, rollback, transaction } from "../mod.ts";

const [source, root] = process.argv.slice(2);
if (!source || !root) throw new Error("Usage: deploy.ts SOURCE|--rollback ROOT");
const link = `${root}/current`;

const validate = async (dir: string): Promise<boolean> => (await readdir(dir)).length > 0;
const release = source === "--rollback"
  ? await rollback(link)
  : await publishDir(link, source, { keep: 3, createParents: true, validate });

// Both files name the release. After a crash and a recovery, they name the same one.
await transaction(`${root}/journal`, async (tx) => {
  await tx.updateJson(`${root}/app.json`, (app) => ({ ...app, release }), { default: {} });
  await tx.write(`${root}/proxy.conf`, `root ${release};\n`);
});

for (const { path, live, created } of await listReleases(link)) {
  console.log(`${live ? "*" : " "} ${created.toISOString()} ${path}`);
}
