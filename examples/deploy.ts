// deploy.ts SOURCE ROOT: publishes the tree SOURCE as ROOT/current, and updates two config files
// together. deploy.ts --rollback ROOT: goes back to the release before.

import { cp, readlink } from "node:fs/promises";
import { resolve } from "node:path";
import process from "node:process";
import { publishDir, readText, recoverTransactions, symlinkAtomic, transaction } from "../mod.ts";

const [source, root] = process.argv.slice(2);
if (!source || !root) throw new Error("Usage: deploy.ts SOURCE|--rollback ROOT");
const [link, journal] = [`${root}/current`, `${root}/journal`];
const [app, proxy] = [`${root}/app.json`, `${root}/proxy.conf`];

/** Both files name the release. After a crash and a recovery, they name the same one. */
function configure(release: string, previous: string | null): Promise<void> {
  return transaction(journal, async (tx) => {
    await tx.write(app, `${JSON.stringify({ release, previous }, null, 2)}\n`);
    await tx.write(proxy, `root ${release};\n`);
  });
}

await recoverTransactions(journal);
if (source === "--rollback") {
  const { previous } = JSON.parse(await readText(app)) as { previous: string | null };
  if (!previous) throw new Error("There is no earlier release to go back to");
  await symlinkAtomic(previous, link, { lock: true });
  await configure(previous, null);
  console.log(`Rolled back to ${previous}`);
} else {
  const previous = await readlink(link).then((text) => resolve(root, text), () => null);
  const fill = (dir: string): Promise<void> => cp(source, dir, { recursive: true });
  const release = await publishDir(link, fill, { keep: 3, createParents: true });
  await configure(release, previous);
  console.log(`Published ${release}`);
}
