// scoped.ts DIR: for Deno with permission for DIR alone. Prints what a write outside it says.
import process from "node:process";
import * as intact from "../../mod.ts";

const { appendAtomic, lock, writeAtomic } = intact;

const dir = process.argv[2];
await writeAtomic(`${dir}/a/b/file`, "1", { createParents: true, mode: 0o640 });
await appendAtomic(`${dir}/a/b/file`, "2");
await writeAtomic(`${dir}/new`, "3", { overwrite: false, mtime: 1e12 });
await (await lock(`${dir}/new`)).release();
await writeAtomic(`${dir}/deep/../beside`, "4");
const temp = await intact.tempDir({ dir });
await intact.updateJson(`${temp.path}/a`, () => 1, { backup: true, checksum: true });
await intact.copyAtomic(`${temp.path}/a`, `${temp.path}/b`, { verify: true });
await intact.moveAtomic(`${temp.path}/b`, `${temp.path}/c`);
await intact.transaction(`${dir}/journal`, (tx) => tx.append(`${temp.path}/c`, "2"));
await intact.recoverTransactions(`${dir}/journal`);
await intact.waitUntilSettled(`${temp.path}/c`, { quiet: 0 });
await intact.recover(`${temp.path}/a`, { checksum: true });
await intact.removeAtomic(`${temp.path}/a`);
await intact.sweep(dir, { recursive: true });
await temp[Symbol.asyncDispose]();
await writeAtomic(`${dir}-outside`, "5").catch((error) => console.log(error.code, error.message));
await intact.symlinkAtomic("x", `${dir}/link`).catch((error) => console.log(error.message));
