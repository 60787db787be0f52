// A private file must stay private, whatever other writers do between two of a call's steps.

import assert from "node:assert/strict";
import fs from "node:fs";
import {
  assertOnly,
  both,
  failWith,
  hooked,
  modeOf,
  posixOnly,
  put,
  read,
  root,
} from "../support/harness.ts";

/** Each copies `file`, and returns where the copy ends up. */
const COPYING = {
  "a backup": async (api, file) => {
    await api.writeAtomic(file, "new", { backup: true });
    return `${file}.bak`;
  },
  "an append": async (api, file) => (await api.appendAtomic(file, "+"), file),
  "a copy": async (api, file) => {
    await api.copyAtomic(file, `${file}.copy`, { overwrite: true });
    return `${file}.copy`;
  },
};

const NEWCOMERS = {
  "a private file": { make: (path) => put(path, "secret", 0o600), skip: posixOnly.skip },
  "another group's file": {
    make: (path) => fs.chownSync(put(path, "secret", 0o640), 0, 4242),
    skip: !root,
  },
};

for (const [what, copying] of Object.entries(COPYING)) {
  for (const [whose, { make, skip }] of Object.entries(NEWCOMERS)) {
    both(`${what} gains no readers if ${whose} has taken its source's place`, async (t) => {
      make(t.at("newcomer"));
      const copy = (real, args) => (fs.renameSync(t.at("newcomer"), t.file), real(...args));
      const api = t.api.on(hooked({ link: failWith("ENOENT"), copy }));
      const result = await copying(api, put(t.file, "public", 0o644));
      assert.match(read(result), /^secret/);
      assert.equal(modeOf(result), 0o600);
    }, { skip });
  }
}

const UNLOCKED = {
  write: [(api, file) => api.writeAtomic(file, "mine"), "mine"],
  append: [(api, file) => api.appendAtomic(file, "+mine", { lock: false }), "old+mine"],
};

for (const [what, [call, content]] of Object.entries(UNLOCKED)) {
  both(`a swap that starts once an unlocked ${what} has settled hides no file`, async (t) => {
    fs.mkdirSync(t.at(".file.txt.intact-pending"));
    // The swap lasts from the release of the borrowed lock until the call's next change.
    let swap = "due";
    const any = (real, args, { name }) => {
      if (swap === "midway" && name !== "lstat") {
        fs.renameSync(t.at("away"), t.file);
        swap = "over";
      }
      const result = real(...args);
      if (swap === "due" && name === "rmdir" && args[0].endsWith(".intact-lock")) {
        fs.renameSync(t.file, t.at("away"));
        swap = "midway";
      }
      return result;
    };
    await call(t.api.on(hooked({ any })), put(t.file, "old", 0o600));
    assert.deepEqual([swap, modeOf(t.file)], ["over", 0o600]);
    assertOnly(t.file, content);
  }, posixOnly);
}
