// scoped.ts DIR: for Deno with permission for DIR alone. Prints what a write outside it says.
import process from "node:process";
import { appendAtomic, lock, writeAtomic } from "../../mod.ts";

const dir = process.argv[2];
await writeAtomic(`${dir}/a/b/file`, "1", { createParents: true, mode: 0o640 });
await appendAtomic(`${dir}/a/b/file`, "2");
await writeAtomic(`${dir}/new`, "3", { overwrite: false, mtime: 1e12 });
await (await lock(`${dir}/new`)).release();
await writeAtomic(`${dir}/deep/../beside`, "4");
await writeAtomic(`${dir}-outside`, "5").catch((error) => console.log(error.code, error.message));
