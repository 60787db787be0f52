import assert from "node:assert/strict";
import fs from "node:fs";
import { FileError } from "../../mod.ts";
import {
  assertOnly,
  both,
  errno,
  failWith,
  hooked,
  inDirectory,
  linux,
  list,
  put,
  read,
  until,
} from "../support/harness.ts";

const calls = ["writeAtomic", "appendAtomic"];
const syncing = (dir, onDirectory, onFile = (real, args) => real(...args)) =>
  hooked({
    sync: (real, args, { pathOf }) =>
      (pathOf(args[0]).endsWith(dir) ? onDirectory : onFile)(real, args),
  });

both("short writes are continued", async ({ api, file }) => {
  const stingy = hooked({ write: (real, [handle, bytes]) => real(handle, bytes.subarray(0, 3)) });
  await api.on(stingy).writeAtomic(file, "0123456789");
  await api.on(stingy).appendAtomic(file, "abcdefg");
  assertOnly(file, "0123456789abcdefg");
});

both("a write that makes no headway fails rather than spins", async ({ api, file }) => {
  await assert.rejects(api.on(hooked({ write: () => 0 })).writeAtomic(put(file, "old"), "new"), {
    code: "EIO",
  });
  assertOnly(file, "old");
});

both("the old file stays when the disk fills up", async ({ api, file }) => {
  put(file, "old");
  for (const call of calls) {
    let room = 4;
    const filling = hooked({
      write(real, [handle, bytes]) {
        if (room === 0) throw errno("ENOSPC");
        room = 0;
        return real(handle, bytes.subarray(0, 4));
      },
    });
    const error = await api.on(filling)[call](file, "0123456789").catch((error) => error);
    assert.ok(error instanceof FileError);
    assert.deepEqual([error.code, error.path, error.committed], ["ENOSPC", file, false]);
    assert.equal(error.cause.message, "injected ENOSPC");
    assert.ok(error.message.endsWith(`"${file}": the disk is full; free some space and try again`));
    assertOnly(file, "old");
  }
});

both("what the caller's own code throws passes through unchanged", async ({ api, file }) => {
  put(file, "old");
  const mine = errno("ENOENT");
  const raise = () => {
    throw mine;
  };
  function* source() {
    yield "part";
    raise();
  }
  for (const call of calls) {
    for (const args of [[source()], ["new", { validate: raise }], ["new", { onProgress: raise }]]) {
      await assert.rejects(api[call](file, ...args), (error) => error === mine);
      assertOnly(file, "old");
    }
  }
});

both("an abort leaves the old file, whenever it comes", async ({ api, file }) => {
  put(file, "old");
  for (const call of calls) {
    for (const when of ["before", "onProgress", "validate"]) {
      const controller = new AbortController();
      const abort = () => controller.abort(new Error(when));
      if (when === "before") abort();
      const options = { signal: controller.signal, [when]: abort };
      await assert.rejects(api[call](file, "new", options), (e) => e === controller.signal.reason);
      assertOnly(file, "old");
    }
  }
});

inDirectory("an abort ends a write whose stream has stalled, and cancels it", async (t) => {
  const controller = new AbortController();
  let cancelled = false;
  const stream = new ReadableStream({
    start: (source) => source.enqueue("part"),
    cancel: () => void (cancelled = true),
  });
  const options = {
    signal: controller.signal,
    onProgress: () => setTimeout(() => controller.abort()),
  };
  await assert.rejects(t.api.writeAtomic(put(t.file, "old"), stream, options), {
    name: "AbortError",
  });
  await until(() => cancelled);
  assertOnly(t.file, "old");
});

both("validate sees the whole staged file, and false cancels", async ({ api, file }) => {
  put(file, "old");
  const validate = (staged) => read(staged) === "old+good";
  await assert.rejects(api.appendAtomic(file, "+bad", { validate }), { code: "EINVALID" });
  await api.appendAtomic(file, "+good", { validate });
  const later = api.writeAtomic(file, "new", { validate: () => Promise.resolve(false) });
  await assert.rejects(later, api.sync ? /returned a promise/ : { code: "EINVALID" });
  assertOnly(file, "old+good");
});

both("a staging file that cannot be removed is emptied", async ({ api, file, dir, at }) => {
  const stuck = hooked({ rename: failWith("EIO"), unlink: failWith("EIO") });
  await assert.rejects(api.on(stuck).writeAtomic(file, "secret", { mode: 0o400 }), { code: "EIO" });
  assert.deepEqual(list(dir).map((name) => read(at(name))), [""]);
});

both("a staging name that stays beside a committed file is not emptied", async ({ api, file }) => {
  await api.on(hooked({ unlink: failWith("EIO") })).writeAtomic(file, "new", { overwrite: false });
  assert.equal(read(file), "new");
});

both("a directory sync that is not supported is tolerated", async ({ api, file, dir }) => {
  for (const code of ["EINVAL", "ENOTSUP", "ENOSYS"]) {
    await api.on(syncing(dir, failWith(code))).writeAtomic(file, code);
    assertOnly(file, code);
  }
});

both("a directory sync that fails rejects with committed", async ({ api, file, dir }) => {
  const writing = api.on(syncing(dir, failWith("EIO"))).writeAtomic(put(file, "old"), "new");
  await assert.rejects(writing, { code: "EIO", committed: true, message: /power cut may undo/ });
  assertOnly(file, "new");
});

both("a failed file sync is never retried into a success", async ({ api, file, dir }) => {
  for (const code of ["EIO", "EINVAL", "EPERM", "EBUSY"]) {
    let syncs = 0;
    const once = (real, args) => ++syncs === 1 ? failWith(code)() : real(...args);
    const writing = api.on(syncing(dir, once, once)).writeAtomic(put(file, "old"), "new");
    await assert.rejects(writing, { code, committed: false });
    assert.equal(syncs, 1);
    assertOnly(file, "old");
  }
});

both("each durability makes exactly its syncs, in order", async ({ api, file, dir }) => {
  const expected = {
    full: ["file", "rename", "directory"],
    atomic: ["file", "rename"],
    none: ["rename"],
  };
  for (const [durability, steps] of Object.entries(expected)) {
    const seen = [];
    const note = (what) => (real, args) => (seen.push(what), real(...args));
    const watched = hooked(
      { rename: note("rename") },
      syncing(dir, note("directory"), note("file")),
    );
    await api.on(watched).writeAtomic(file, "new", { durability });
    assert.deepEqual(seen, steps);
  }
});

both("no descriptor is leaked, by success or by failure", async ({ api, file }) => {
  const round = async () => {
    await api.writeAtomic(file, "a");
    await api.appendAtomic(file, "b");
    await (await api.openAtomic(file)).abort();
    for (const name of ["write", "sync", "rename"]) {
      await assert.rejects(api.on(hooked({ [name]: failWith("EIO") })).appendAtomic(file, "c"));
    }
  };
  const open = () =>
    list("/proc/self/fd").filter((fd) => {
      const link = `/proc/self/fd/${fd}`;
      return fs.lstatSync(link, { throwIfNoEntry: false }) &&
        /intact-test/.test(fs.readlinkSync(link));
    }).length;
  const before = open();
  const writer = await api.openAtomic(file);
  assert.equal(open(), before + 1);
  await writer.commit();
  await round();
  assert.equal(open(), before);
}, { skip: !linux });
