// Where a rename cannot go: across mounts, over a mount point, or onto a read-only file system.

import assert from "node:assert/strict";
import fs from "node:fs";
import { assertOnly, both, list, put, read } from "../support/harness.ts";
import { run, withBind, withTmpfs } from "../support/rig.ts";
import { onOneRuntime, start } from "../support/children.ts";
import { formOf, outcomeOf } from "./calls.ts";

const foreign = { code: "EXDEV", committed: false, message: /stagingDir is on another/ };

for (const name of ["writeAtomic", "appendAtomic"]) {
  both(
    `${name}() refuses a stagingDir on a second device`,
    ({ api, file }) =>
      withTmpfs("size=1m", async (stagingDir) => {
        put(file, "old");
        await assert.rejects(api[name](file, "new", { stagingDir }), foreign);
        assertOnly(file, "old");
        assert.deepEqual(list(stagingDir), []);
      }),
  );

  both(`${name}() refuses a stagingDir on a second mount of the same device`, ({ api, at }) => {
    const file = put(at("data", "file"), "old");
    for (const each of ["source", "staging"]) fs.mkdirSync(at(each));
    return withBind(at("source"), at("staging"), async (stagingDir) => {
      await assert.rejects(api[name](file, "new", { stagingDir }), foreign);
      assertOnly(file, "old");
      assert.deepEqual(list(stagingDir), []);
    });
  });

  both(`${name}() explains that a bind-mounted file cannot be renamed over`, ({ api, at }) => {
    const source = put(at("host", "file"), "old");
    return withBind(source, put(at("container", "file"), ""), async (path) => {
      const busy = { code: "EBUSY", path, committed: false, message: /mount point/ };
      await assert.rejects(api[name](path, "new"), busy);
      assertOnly(path, "old");
      assertOnly(source, "old");
    });
  });

  both(
    `${name}() reports a read-only file system`,
    ({ api }) =>
      withTmpfs("size=1m", async (dir) => {
        const file = put(`${dir}/file`, "old");
        await run("mount", "-o", "remount,ro", dir);
        await assert.rejects(api[name](file, "new"), { code: "EROFS", committed: false });
        assertOnly(file, "old");
      }),
  );
}

both(
  "writeAtomic() follows a link to another device, and stages there",
  ({ api, file }) =>
    withTmpfs("size=1m", async (dir) => {
      const real = put(`${dir}/file`, "old");
      fs.symlinkSync(real, file);
      await api.writeAtomic(file, "new");
      assertOnly(real, "new");
      assert.equal(fs.readlinkSync(file), real);
    }),
);

both(
  "writeAtomic() does not follow a link that the kernel would not",
  ({ api, file }) =>
    withTmpfs("size=1m,nosymfollow", async (dir) => {
      fs.symlinkSync(put(file, "old"), `${dir}/link`);
      await assert.rejects(api.writeAtomic(`${dir}/link`, "new"), { code: "ELOOP" });
      assert.equal(read(file), "old");
      assert.deepEqual(list(dir), ["link"]);
    }),
);

both(
  "a look at a tmpfs that Deno may reach only through a link makes nothing",
  ({ api, at }) =>
    withTmpfs("size=1m", async (dir) => {
      fs.symlinkSync(dir, at("link"));
      const args = JSON.stringify([at("link", "file"), "new", { backup: true }]);
      const writer = start("deno", "call.ts", [formOf(api), "appendAtomic", args], at("link"));
      assert.equal((await outcomeOf(writer)).code, "ok");
      assertOnly(`${dir}/file`, "new");
    }),
  onOneRuntime,
);
