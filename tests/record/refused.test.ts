// A step that this user will never be permitted must not leave the file blocked.

import assert from "node:assert/strict";
import { withAside } from "../support/files.ts";
import { is } from "../support/gates.ts";
import { assertOnly, both, errno, hooked, posixOnly, put } from "../support/harness.ts";

const refusing = (when) => (real, args, context) => {
  if (when(args, context)) throw errno("EPERM");
  return real(...args);
};

both("a record whose backup is refused late is settled without it", async ({ api, dir, file }) => {
  const user = api.on(hooked({ rename: refusing(([, to]) => is(to, ".bak")) }));
  await assert.rejects(user.writeAtomic(put(file, "old"), "new", { backup: true }), {
    committed: true,
  });
  await user.appendAtomic(file, "er");
  assert.deepEqual(withAside(dir), { files: { "file.txt": "newer" }, aside: ["old"] });
}, posixOnly);

both("a record whose mtime is refused late is settled without it", async ({ api, file }) => {
  const setTime = refusing(([handle, time], { pathOf }) =>
    time === 1e12 && pathOf(handle) === file
  );
  const user = api.on(hooked({ setTime }));
  const options = { strategy: "in-place", mtime: 1e12 };
  await assert.rejects(user.writeAtomic(put(file, "old"), "new", options), { committed: true });
  await user.appendAtomic(file, "er");
  assertOnly(file, "newer");
}, posixOnly);

both("a transaction finds an immutable file before it commits", async ({ api, at }) => {
  const file = put(at("data", "file"), "old");
  const user = api.on(hooked({
    link: refusing(([from]) => from === file),
    rename: refusing((paths) => paths.includes(file)),
    open: refusing(([path, access]) => path === file && access !== "read"),
  }));
  await assert.rejects(user.transaction(at("journal"), (tx) => tx.write(file, "new")), {
    committed: false,
    message: /it is immutable/,
  });
  assertOnly(file, "old");
}, posixOnly);
