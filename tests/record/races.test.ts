// Chosen interleavings and failures of the lock, the record and recovery, on real files.

import assert from "node:assert/strict";
import fs from "node:fs";
import { gate, is, outcome, silent, stopping } from "../support/gates.ts";
import {
  apiOf,
  errno,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

const lock = { stale: 50 };
const ZEROS = "\0".repeat(8);

/** A holder wakes and publishes its record when the breaker has deleted the plan, and no more. */
async function breakHalfway(api, file, strategy, holderHooks, midway) {
  const [publishing, breaking] = [gate(), gate()];
  const stops = [[publishing, (_, to) => to.endsWith(".intact-pending")], ...holderHooks.rename];
  const holder = api.on(silent({ ...holderHooks, rename: stopping(...stops) }));
  const writing = outcome(holder.writeAtomic(file, "the new and longer text", { strategy, lock }));
  await publishing.reached;
  const planFirst = (names) => names.sort((a, b) => +b.endsWith("plan") - +a.endsWith("plan"));
  const breaker = hooked({
    list(real, args) {
      const names = real(...args);
      return Array.isArray(names) ? planFirst(names) : names.then(planFirst);
    },
  });
  breaker.background.unlink = async (path) => {
    fs.unlinkSync(path);
    if (path.endsWith("intact-plan")) await breaking.pass(() => {});
  };
  const appending = api.on(breaker).appendAtomic(file, "!", { lock });
  await Promise.race([breaking.reached, appending]);
  publishing.open();
  await Promise.race([midway.reached, writing]);
  breaking.open();
  await appending;
  midway.open();
  await writing;
  assert.match(read(file), /^(old|the new and longer text)!$/);
}

inDirectory("a swap that wakes while its lock is being broken loses nothing", ({ api, file }) => {
  put(file, "old");
  const midway = gate();
  return breakHalfway(api, file, "swap", { rename: [[midway, (_, to) => is(to, file)]] }, midway);
});

inDirectory(
  "an in-place write that wakes while its lock is being broken tears nothing",
  ({ api, file }) => {
    put(file, "old");
    const midway = gate();
    const write = async (real, args, { pathOf }) => {
      const count = await real(...args);
      if (is(pathOf(args[0]), file)) await midway.pass(() => {});
      return count;
    };
    return breakHalfway(api, file, "in-place", { rename: [], write }, midway);
  },
);

inDirectory("recover() does not undo a plain write made meanwhile", async ({ api, dir, file }) => {
  put(file, ZEROS);
  put(`${file}.bak`, "ancient");
  const stop = gate();
  const rename = stopping([stop, (_, to) => to.endsWith(".intact-pending")]);
  const recovering = outcome(api.on(hooked({ rename })).recover(file));
  await stop.reached;
  const writing = api.writeAtomic(file, "acknowledged");
  // The write may wait for the recovery.
  await Promise.race([writing, new Promise((resolve) => setTimeout(resolve, 300))]);
  stop.open();
  await Promise.all([recovering, writing]);
  const all = list(dir).map((name) => [name, read(`${dir}/${name}`)]);
  assert.equal(read(file), "acknowledged", JSON.stringify(all));
});

inDirectory(
  "a recovery by scheme that has lost its lock commits nothing",
  async ({ api, file }) => {
    put(file, "torn");
    put(`${file}.old_copy`, "ancient");
    const stop = gate();
    const paused = api.on(silent({ rename: stopping([stop, (_, to) => is(to, file)]) }));
    const recovering = outcome(paused.recover(file, { scheme: "old-copy", lock }));
    await stop.reached;
    await api.writeAtomic(file, "acknowledged", { lock });
    stop.open();
    const result = await recovering;
    assert.deepEqual([read(file), result.code], ["acknowledged", "ELOCKLOST"]);
  },
);

inDirectory("a reader that has waited long still returns no torn text", async ({ api, file }) => {
  const options = { strategy: "in-place" };
  put(file, "0000");
  const stop = gate();
  const rename = stopping([stop, (from) => /intact-pending.intact-[^\\/]*$/.test(from)]);
  const slow = api.on(hooked({ rename })).writeAtomic(file, "AAAA", options);
  await stop.reached;
  let looks = 0;
  let torn = false;
  const reader = hooked({
    realPath(real, args) {
      if (++looks === 25) stop.open();
      return real(...args);
    },
    async read(real, [handle, into], { pathOf }) {
      if (!is(pathOf(handle), file) || torn) return await real(handle, into);
      torn = true;
      // As between the reads of any file over 8 MiB.
      const count = await real(handle, into.subarray(0, 2));
      await slow;
      await apiOf(false, hooked({})).writeAtomic(file, "BBBB", options);
      return count;
    },
  });
  assert.match(await api.on(reader).readText(file), /^(AAAA|BBBB)$/);
  // On Windows a small read runs in place, so this thread cannot write in the middle of it.
}, posixOnly);

inDirectory("a reader between two swaps does not get the default", async ({ api, file }) => {
  put(file, "one");
  const swapping = async (text) => {
    const stop = gate();
    const writer = api.on(hooked({ rename: stopping([stop, (_, to) => is(to, file)]) }));
    const done = writer.writeAtomic(file, text, { strategy: "swap" });
    await stop.reached;
    return () => (stop.open(), done);
  };
  let finish = await swapping("two");
  let looks = 0;
  const reader = hooked({});
  // The reader is descheduled after its first look at the name, and before its second.
  reader.background.lstat = async (path) => {
    const look = is(path, file) ? ++looks : 0;
    if (look === 2) finish = await swapping("three");
    const stat = reader.calls.lstat(path);
    if (look === 1 || look === 3) await finish();
    return stat;
  };
  const text = await api.on(reader).readText(file, { default: "the default" });
  await finish();
  assert.match(text, /^(two|three)$/);
});

inDirectory("an unreadable old backup does not block every later write", async ({ api, file }) => {
  const options = { backup: true, checksum: true };
  await api.writeAtomic(file, "one", options);
  put(`${file}.bak.2`, "left by root, with mode 600");
  const user = api.on(hooked({
    open(real, args) {
      if (is(args[0], `${file}.bak.2`)) throw errno("EACCES");
      return real(...args);
    },
  }));
  await assert.rejects(user.writeAtomic(file, "two", options), {
    committed: false,
    message: /"file.txt.bak.2" cannot be read/,
  });
  await user.writeAtomic(file, "three");
  assert.equal(read(file), "three");
});

inDirectory("an interrupted removal of many backups is finished", async ({ api, dir, file }) => {
  put(file, "secret");
  for (const n of range(40)) put(n === 0 ? `${file}.bak` : `${file}.bak.${n + 1}`, "secret");
  const rename = (real, args) => {
    if (is(args[0], `${file}.bak.35`)) throw errno("EIO");
    return real(...args);
  };
  await assert.rejects(api.on(hooked({ rename })).removeAtomic(file), { committed: true });
  await api.recover(file);
  assert.deepEqual(list(dir), []);
});

inDirectory("a recovery by scheme that was cut short can be repeated", async ({ api, file }) => {
  put(`${file}.new`, ZEROS);
  put(`${file}.old`, ZEROS);
  put(`${file}.bak`, "good");
  const rename = (real, args) => {
    if (is(args[0], `${file}.new`)) throw errno("EIO");
    return real(...args);
  };
  const error = await outcome(api.on(hooked({ rename })).recover(file, { scheme: "new-old" }));
  const changed = fs.existsSync(file);
  const again = await outcome(api.recover(file, { scheme: "new-old" }));
  assert.deepEqual([error.committed, again.code ?? again], [changed, "resolved"]);
});

for (const options of [{ backup: true }, { strategy: "swap" }, { strategy: "in-place" }]) {
  const name = `a writer with ${JSON.stringify(options)} commits though the file was deleted`;
  inDirectory(name, async ({ api, file }) => {
    put(file, "old");
    const writer = await api.openAtomic(file, options);
    await writer.write("an hour's download");
    fs.unlinkSync(file);
    await writer.commit();
    assert.equal(read(file), "an hour's download");
  });
}

inDirectory("a validator that hits a read error condemns no good file", async ({ api, file }) => {
  for (const text of ["ancient", "acknowledged"]) {
    await api.writeAtomic(file, text, { backup: true });
  }
  let calls = 0;
  const validate = () => {
    if (calls++ === 0) throw errno("EIO");
  };
  await outcome(api.recover(file, { validate }));
  assert.equal(read(file), "acknowledged");
});

inDirectory("a read does not roll back a file that matches its checksum", async ({ api, file }) => {
  const texts = ['{"n": 1}', '{"n": 2} // acknowledged'];
  for (const text of texts) await api.writeAtomic(file, text, { backup: true, checksum: true });
  await outcome(api.readJson(file, { checksum: true, recover: true }));
  assert.equal(read(file), texts[1]);
});

const utf8 = (text) => new TextEncoder().encode(text);
const unreadable = {
  "in UTF-32": new Uint8Array(Uint32Array.from('\ufeff{"n":2}', (c) => c.charCodeAt(0)).buffer),
  "in Shift_JIS": Uint8Array.of(...utf8('{"n":"'), 0x95, 0x5c, ...utf8('"}')),
  "nested deeply": utf8("[".repeat(20_000) + "]".repeat(20_000)),
};
for (const [how, bytes] of Object.entries(unreadable)) {
  inDirectory(`a read does not roll back whole JSON ${how}`, async ({ api, file }) => {
    put(file, bytes);
    put(`${file}.bak`, '{"n":1}');
    await outcome(api.readJson(file, { recover: true }));
    assert.notEqual(read(file), '{"n":1}');
  });
}
