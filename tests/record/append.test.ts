import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fs from "node:fs";
import { LARGEST_WRITE } from "../../atomic/core/disk/read_write.ts";
import {
  assertOnly,
  both,
  errno,
  failWith,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
} from "../support/harness.ts";

const IN_PLACE = { strategy: "in-place" };
const RECORD = ".file.txt.intact-pending";

/** Hooks `name` for the handles of `file` only. */
const onFile = (file, name, hook) =>
  hooked({
    [name]: (real, args, { pathOf }) =>
      pathOf(args[0]).endsWith(file) ? hook(real, args) : real(...args),
  });

/** Leaves what a process would that died after writing `count` bytes of `text`. */
async function interrupt({ api, at, file }, text, count) {
  let record;
  const write = () => {
    record = fs.readFileSync(at(RECORD));
    throw errno("EIO");
  };
  await assert.rejects(
    api.on(onFile("file.txt", "write", write)).appendAtomic(file, text, IN_PLACE),
  );
  put(at(RECORD), record);
  fs.appendFileSync(file, Buffer.from(text).subarray(0, count));
}

both("an in-place append keeps the inode, and shows once to a follower", async ({ api, file }) => {
  await api.appendAtomic(file, "one\n", IN_PLACE);
  const follower = fs.openSync(file, "r");
  try {
    assert.equal(fs.readFileSync(follower, "utf8"), "one\n");
    await api.appendAtomic(file, ["tw", "o\n"], IN_PLACE);
    assert.equal(fs.readFileSync(follower, "utf8"), "two\n");
  } finally {
    fs.closeSync(follower);
  }
  assertOnly(file, "one\ntwo\n");
});

both("what an in-place append reads and writes does not depend on the file's size", async (t) => {
  const bytesFor = async (size) => {
    put(t.file, "x".repeat(size));
    let bytes = 0;
    const count = (real, args) => (bytes += args[1].length, real(...args));
    const copy = () => assert.fail("The file was copied");
    await t.api.on(hooked({ read: count, write: count, copy, clone: copy }))
      .appendAtomic(t.file, "y".repeat(200), { ...IN_PLACE, mode: 0o666 });
    assert.equal(fs.statSync(t.file).size, size + 200);
    return bytes;
  };
  const [small, large] = [await bytesFor(1000), await bytesFor(5_000_000)];
  assert.ok(small < 2500 && Math.abs(large - small) < 16, `${small} and ${large} bytes`);
});

inDirectory("in-place appends that queue up share one write", async ({ api, file }) => {
  put(file, "");
  let writes = 0;
  const counting = api.on(onFile("file.txt", "write", (real, args) => (writes++, real(...args))));
  await Promise.all(range(100).map((i) => counting.appendAtomic(file, `${i}\n`, IN_PLACE)));
  assertOnly(file, range(100).map((i) => `${i}\n`).join(""));
  assert.ok(writes <= 2, `${writes} writes`);
});

both("another program's appends stay, whichever step they come between", async ({ api, file }) => {
  for (const exists of [true, false]) {
    fs.rmSync(file, { force: true });
    if (exists) put(file, "");
    const theirs = [];
    let started = exists;
    const any = (real, args, { name }) => {
      // It makes the file at the last moment.
      if ((started ||= name === "link" && args[1].endsWith("file.txt"))) {
        theirs.push(`${theirs.length}`);
        fs.appendFileSync(file, `${theirs.at(-1)}\n`);
      }
      return real(...args);
    };
    await api.on(hooked({ any })).appendAtomic(file, "ours\n", IN_PLACE);
    const lines = read(file).trimEnd().split("\n");
    assert.deepEqual(lines.filter((line) => line !== "ours"), theirs);
    assert.ok(theirs.length > 5 && lines.length === theirs.length + 1);
  }
}, posixOnly);

both("an in-place append that finds the disk full is taken back", async ({ api, file }) => {
  put(file, "old\n");
  let writes = 0;
  const write = (real, [handle, bytes]) => {
    if (writes++ > 0) throw errno("ENOSPC");
    return real(handle, bytes.subarray(0, 3));
  };
  await assert.rejects(
    api.on(onFile("file.txt", "write", write)).appendAtomic(file, "a line\n", IN_PLACE),
    {
      code: "ENOSPC",
      committed: false,
    },
  );
  assertOnly(file, "old\n");
});

both("a failed in-place append is not taken back from under another program's", async (t) => {
  put(t.file, "old\n");
  const sync = () => {
    fs.appendFileSync(t.file, "theirs\n");
    throw errno("EIO");
  };
  await assert.rejects(
    t.api.on(onFile("file.txt", "sync", sync)).appendAtomic(t.file, "ours\n", IN_PLACE),
    {
      code: "EIO",
      committed: true,
    },
  );
  assert.deepEqual(await t.api.recover(t.file), { action: "finished" });
  assertOnly(t.file, "old\nours\ntheirs\n");
});

both("a cut append is refused by reads, and completed by the next change", async (t) => {
  put(t.file, "old\n");
  await interrupt(t, "a whole line\n", 5);
  await assert.rejects(t.api.readText(t.file), { code: "ECORRUPT" });
  assert.equal((await t.api.inspect(t.file)).state, "interrupted");
  await t.api.appendAtomic(t.file, "next\n");
  assertOnly(t.file, "old\na whole line\nnext\n");
});

both("a cut append of several blocks is completed", async (t) => {
  const text = range(400_000).join("\n");
  put(t.file, "old\n");
  await interrupt(t, text, 2_000_001);
  assert.deepEqual(await t.api.recover(t.file), { action: "finished" });
  assertOnly(t.file, `old\n${text}`);
});

both("the record of an append that is whole or absent hinders no read", async (t) => {
  for (const [count, action] of [[0, "none"], [5, "finished"]]) {
    put(t.file, "old\n");
    await interrupt(t, "line\n", count);
    const text = read(t.file);
    assert.equal(await t.api.readText(t.file), text);
    assert.deepEqual(await t.api.recover(t.file), { action });
    assertOnly(t.file, text);
  }
});

both("a cut append adds nothing to a log that has been rotated since", async (t) => {
  for (const next of [undefined, "", "new\na wh"]) {
    put(t.file, "old\n");
    await interrupt(t, "a whole line\n", 4);
    fs.rmSync(t.file);
    if (next !== undefined) put(t.file, next);
    await t.api.appendAtomic(t.file, "!", IN_PLACE);
    assertOnly(t.file, `${next ?? ""}!`);
  }
});

inDirectory("a stream is appended to the log that is there when it ends", async (t) => {
  put(t.file, "old\n");
  async function* lines() {
    yield "one\n";
    await fs.promises.rename(t.file, t.at("rotated"));
    yield "two\n";
  }
  await t.api.appendAtomic(t.file, lines(), IN_PLACE);
  assert.deepEqual([read(t.at("rotated")), read(t.file)], ["old\n", "one\ntwo\n"]);
});

both("what has the record's name and is not of this release stays", async ({ api, at, file }) => {
  put(file, "old");
  put(at(RECORD), "somebody's notes");
  await assert.rejects(api.appendAtomic(file, "!", IN_PLACE), { code: "EEXIST" });
  put(at(RECORD), "intact-append 3\n");
  await assert.rejects(api.writeAtomic(file, "!"), { code: "ECORRUPT", message: /format 3/ });
  assert.deepEqual([read(file), list(at())], ["old", [RECORD, "file.txt"]]);
});

both("an in-place append's record is no more readable than its file", async (t) => {
  put(t.file, "old", 0o600);
  let mode;
  const write = (real, args) => (mode = modeOf(t.at(RECORD)), real(...args));
  await t.api.on(onFile("file.txt", "write", write)).appendAtomic(t.file, "secret", IN_PLACE);
  assert.equal(mode, 0o600);
}, posixOnly);

both("an in-place append honours force, mtime, overwrite and onProgress", async ({ api, file }) => {
  put(file, "old", 0o444);
  await assert.rejects(api.appendAtomic(file, "!", IN_PLACE), { code: "EACCES" });
  await assert.rejects(api.appendAtomic(file, "!", { ...IN_PLACE, overwrite: false }), {
    code: "EEXIST",
  });
  const told = [];
  await api.appendAtomic(file, "new", {
    ...IN_PLACE,
    force: true,
    mtime: 1e12,
    onProgress: (bytes) => told.push(bytes),
  });
  assertOnly(file, "oldnew");
  assert.deepEqual([modeOf(file), fs.statSync(file).mtimeMs, told], [0o444, 1e12, [3]]);
});

const contentIs = (file, ...parts) => {
  const wanted = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const found = fs.readFileSync(file);
  assert.ok(found.equals(wanted), `${found.length} bytes, for ${wanted.length}`);
};

inDirectory("an append that another program's data has split is not made twice", async (t) => {
  const [first, second] = ["a".repeat(LARGEST_WRITE), "and the rest\n"];
  for (const count of [0, 10, second.length]) {
    put(t.file, "old\n");
    await interrupt(t, first + second, first.length);
    fs.appendFileSync(t.file, `theirs\n${second.slice(0, count)}`);
    if (count < second.length) await assert.rejects(t.api.readText(t.file), { code: "ECORRUPT" });
    await t.api.recover(t.file);
    contentIs(t.file, "old\n", first, "theirs\n", second);
  }
});

inDirectory("an append that is whole behind a long part of it is not made again", async (t) => {
  const text = range(300_000).join("\n");
  put(t.file, "old\n");
  await interrupt(t, text, 1_500_000);
  fs.appendFileSync(t.file, `theirs\n${text}`);
  await t.api.recover(t.file);
  contentIs(t.file, "old\n", text.slice(0, 1_500_000), "theirs\n", text);
});

both("an append ends up whole if another program adds to it during the recovery", async (t) => {
  put(t.file, "old\n");
  await interrupt(t, "a whole line\n", 5);
  let writes = 0;
  const write = (real, args) => (writes++ || fs.appendFileSync(t.file, "theirs\n"), real(...args));
  await t.api.on(onFile("file.txt", "write", write)).recover(t.file);
  assert.match(read(t.file), /^old\na whotheirs\n.*\na whole line\n$/);
}, posixOnly);

both("an append that was cut early, behind another program's, is made whole", async (t) => {
  put(t.file, "old\n");
  await interrupt(t, "a whole line\n", 0);
  fs.appendFileSync(t.file, "theirs\na w");
  assert.deepEqual(await t.api.recover(t.file), { action: "finished" });
  assertOnly(t.file, "old\ntheirs\na wa whole line\n");
});

both("the NULs in another program's binary data are not overwritten", async (t) => {
  const [old, ours, theirs] = ["\x01\0\0\0", "\x02\x07\0\0", "\x02\0\0\0"];
  for (const [left, after] of [[theirs, theirs + ours], ["\0\0\0\0", ours]]) {
    put(t.file, old);
    await interrupt(t, ours, 0);
    fs.appendFileSync(t.file, left);
    await t.api.recover(t.file);
    assertOnly(t.file, old + after);
  }
});

both("NULs in an append-only file do not block it", async (t) => {
  put(t.file, "old\n");
  await interrupt(t, "line\n", 2);
  fs.appendFileSync(t.file, "\0\0\0");
  const open = (real, args) =>
    args[0].endsWith("file.txt") && args[1] === "update" ? failWith("EPERM")() : real(...args);
  await t.api.on(hooked({ open })).appendAtomic(t.file, "next\n", IN_PLACE);
  assertOnly(t.file, "old\nli\0\0\0line\nnext\n");
}, posixOnly);

both("a file with no room for a cut append can be replaced, moved or removed", async (t) => {
  for (const code of ["ENOSPC", "EDQUOT", "EFBIG"]) {
    const api = t.api.on(onFile("file.txt", "write", failWith(code)));
    for (
      const [call, left] of [
        [() => api.writeAtomic(t.file, "new"), ["file.txt"]],
        [() => api.removeAtomic(t.file), []],
        [() => api.moveAtomic(t.file, t.at("rotated")), ["rotated"]],
      ]
    ) {
      put(t.file, "old\n");
      await interrupt(t, "a whole line\n", 5);
      await assert.rejects(api.recover(t.file), { code, message: /can still be replaced/ });
      await assert.rejects(api.appendAtomic(t.file, "next\n"), { code });
      await call();
      assert.deepEqual(list(t.at()), left);
    }
    fs.rmSync(t.at("rotated"));
  }
});

/** Calls `each` with a hook that does `action` before one step, for each step in turn. */
async function atEachStep(action, each) {
  for (let step = 0, count = Infinity; step < count; step++) {
    count = 0;
    await each((real, args) => (count++ === step && action(), real(...args)));
  }
}

both("an in-place append lands once, at whichever step the log is rotated", async (t) => {
  const rotate = () => fs.renameSync(t.file, t.at("rotated"));
  await atEachStep(rotate, async (any) => {
    put(t.file, "old\n");
    put(t.at("rotated"), "");
    await t.api.on(hooked({ any })).appendAtomic(t.file, "ours\n", IN_PLACE);
    assert.equal(
      read(t.at("rotated")) + (fs.existsSync(t.file) ? read(t.file) : ""),
      "old\nours\n",
    );
  });
}, posixOnly);

both("a recovery writes nothing into a log that is begun while it runs", async (t) => {
  const rotate = () => (fs.renameSync(t.file, t.at("rotated")), put(t.file, "a new log\n"));
  await atEachStep(rotate, async (any) => {
    fs.rmSync(t.at(RECORD), { force: true });
    fs.rmSync(t.at("rotated"), { force: true });
    put(t.file, "old\n");
    await interrupt(t, "a whole line\n", 2);
    fs.appendFileSync(t.file, "\0\0\0");
    await t.api.on(hooked({ any })).recover(t.file);
    assert.equal(
      read(t.file),
      fs.existsSync(t.at("rotated")) ? "a new log\n" : "old\na whole line\n",
    );
  });
}, posixOnly);

both("a failed append is not taken back from the log that has followed its own", async (t) => {
  put(t.file, "old\n");
  const sync = (real, args) => {
    if (fs.existsSync(t.at("rotated"))) return real(...args);
    fs.renameSync(t.file, t.at("rotated"));
    put(t.file, "new\nlogs\n");
    throw errno("EIO");
  };
  const api = t.api.on(onFile("file.txt", "sync", sync));
  await assert.rejects(api.appendAtomic(t.file, "ours\n", IN_PLACE), { committed: true });
  assert.equal(read(t.file), "new\nlogs\n");
}, posixOnly);

both("an appender that has lost its lock claims neither success nor absence", async (t) => {
  const loseLock = () => fs.rmSync(t.at(".file.txt.intact-lock"), { recursive: true });
  const replace = () => fs.renameSync(put(t.at("copy"), "old\nnext\n"), t.file);
  for (
    const hooks of [
      // The next holder replaces the file, and the write goes to the old one.
      onFile("file.txt", "write", (real, args) => (loseLock(), replace(), real(...args))),
      // The next holder has the record, and may carry it out.
      onFile(RECORD, "sync", (real, args) => (loseLock(), real(...args))),
    ]
  ) {
    put(t.file, "old\n");
    await assert.rejects(t.api.on(hooks).appendAtomic(t.file, "ours\n", IN_PLACE), {
      code: "ELOCKLOST",
      committed: true,
      message: /may or may not/,
    });
  }
}, posixOnly);

both("an empty in-place append makes the file, and changes nothing in it", async (t) => {
  await t.api.appendAtomic(t.file, "", IN_PLACE);
  assertOnly(t.file, "");
  await t.api.appendAtomic(put(t.file, "old"), [], IN_PLACE);
  assertOnly(t.file, "old");
});
