import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import {
  assertOnly,
  both,
  failWith,
  hooked,
  inDirectory,
  linux,
  list,
  posixOnly,
  put,
  range,
  read,
  root,
  windows,
} from "../support/harness.ts";

both("symbolic links of every shape are followed and kept", async ({ api, at }) => {
  put(at("real", "file"), "");
  fs.mkdirSync(at("real", "sub"));
  const links = {
    relative: "real/file",
    absolute: at("real", "file"),
    chain: "relative",
    sub: "real/sub",
    "real/sub/up": "../file",
    through: "sub/../file",
  };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, at(name));
  for (const name of ["relative", "absolute", "chain", "sub/up", "through", "sub/../file"]) {
    await api.writeAtomic(`${at()}/${name}`, name);
    await api.appendAtomic(`${at()}/${name}`, "!");
    assert.equal(read(at("real", "file")), `${name}!`);
  }
  for (const [name, target] of Object.entries(links)) {
    assert.equal(fs.readlinkSync(at(name)), target);
  }
  assert.equal(fs.existsSync(at("file")), false);
}, posixOnly);

both("a dangling link gets its file, and a loop is ELOOP", async ({ api, at }) => {
  fs.symlinkSync("later", at("dangling"));
  await api.writeAtomic(at("dangling"), "new");
  assert.deepEqual([read(at("later")), fs.readlinkSync(at("dangling"))], ["new", "later"]);
  fs.symlinkSync("loop", at("loop"));
  await assert.rejects(api.writeAtomic(at("loop"), "new"), { code: "ELOOP" });
}, posixOnly);

both("followSymlinks: false replaces the link itself", async ({ api, at, file }) => {
  fs.symlinkSync(put(file, "old"), at("link"));
  const options = { followSymlinks: false };
  await assert.rejects(api.appendAtomic(at("link"), "new", options), { code: "ELOOP" });
  await api.writeAtomic(at("link"), "new", options);
  assert.deepEqual([read(file), read(at("link"))], ["old", "new"]);
  assert.equal(fs.lstatSync(at("link")).mode & 0o111, 0);
}, posixOnly);

both("a directory is refused, however it is spelt", async ({ api, at, dir }) => {
  fs.mkdirSync(at("sub"));
  for (const target of [at("sub"), `${at("sub")}/..`, `${at("sub")}/.`, `${at("missing")}/`]) {
    await assert.rejects(api.writeAtomic(target, "a"), { code: "EISDIR", path: target });
    await assert.rejects(api.appendAtomic(target, "a"), { code: "EISDIR" });
  }
  assert.deepEqual(list(dir), ["sub"]);
});

both("FIFOs, sockets and devices are refused, never replaced", async ({ api, at }) => {
  execFileSync("mkfifo", [at("FIFO")]);
  const kinds = ["FIFO", "socket"];
  if (root && linux) kinds.push("device"), execFileSync("mknod", [at("device"), "c", "1", "3"]);
  const server = net.createServer();
  await new Promise((resolve) => server.listen(at("socket"), resolve));
  try {
    for (const kind of kinds) {
      fs.symlinkSync(kind, at(`to-${kind}`));
      for (const target of [at(kind), at(`to-${kind}`)]) {
        const refusal = { code: "EINVAL", message: new RegExp(`it is a ${kind}`) };
        await assert.rejects(api.writeAtomic(target, "a", { force: true }), refusal);
        await assert.rejects(api.appendAtomic(target, "a"), refusal);
      }
      assert.equal(fs.statSync(at(kind)).isFile(), false);
    }
  } finally {
    await new Promise((resolve) => server.close(resolve));
  }
}, posixOnly);

both("a target that turns into a directory during the write is refused", async ({ api, file }) => {
  function* source() {
    yield "new";
    fs.mkdirSync(file);
  }
  await assert.rejects(api.writeAtomic(file, source()), { code: "EISDIR" });
});

both("a mount point is explained", async ({ api, file }) => {
  const writing = api.on(hooked({ rename: failWith("EBUSY") })).writeAtomic(
    put(file, "old"),
    "new",
  );
  await assert.rejects(writing, { code: "EBUSY", message: /mount point.*"in-place"/ });
  assertOnly(file, "old");
}, posixOnly);

both("a missing or unwritable parent is named", async ({ api, at, dir, file }) => {
  const names = (code, directory) => (error) =>
    error.code === code && error.message.includes(`directory "${directory}"`) &&
    !error.message.includes(".intact-");
  const denied = api.on(hooked({ open: failWith("EROFS"), mkdir: failWith("EROFS") }));
  for (const call of ["writeAtomic", "appendAtomic"]) {
    await assert.rejects(api[call](at("a", "b", "file"), "x"), names("ENOENT", at("a", "b")));
    await assert.rejects(denied[call](file, "x"), names("EROFS", dir));
    const below = api[call](path.join(put(file, "old"), "below"), "x");
    await assert.rejects(below, { code: windows ? /ENOENT|ENOTDIR/ : "ENOTDIR" });
  }
});

both(
  "createParents makes directories, and takes them back on failure",
  async ({ api, at, dir }) => {
    const options = { createParents: true, validate: () => false };
    await assert.rejects(api.appendAtomic(at("a", "b", "f"), "x", options), { code: "EINVALID" });
    assert.deepEqual(list(dir), []);
    await Promise.all(
      range(8).map((i) => api.writeAtomic(at("a", "b", `${i}`), "x", { createParents: true })),
    );
    assert.equal(list(at("a", "b")).length, 8);
  },
);

both(
  "overwrite: false has exactly one winner, with or without hard links",
  async ({ api, file }) => {
    for (const each of [api, api.on(hooked({ link: failWith("EPERM") }))]) {
      const writers = await Promise.all(
        range(5).map(() => each.openAtomic(file, { overwrite: false })),
      );
      for (const [i, writer] of writers.entries()) await writer.write(`${i}`);
      const results = await Promise.allSettled(
        writers.map(async (writer) => await writer.commit()),
      );
      assert.deepEqual(results.map((r) => r.reason?.code), [undefined, ...Array(4).fill("EEXIST")]);
      assertOnly(file, "0");
      fs.rmSync(file);
      const validate = () => void put(file, "theirs");
      await assert.rejects(each.writeAtomic(file, "ours", { overwrite: false, validate }), {
        code: "EEXIST",
      });
      assertOnly(file, "theirs");
      fs.rmSync(file);
    }
  },
);

both("any name that the file system allows works", async ({ api, at, dir }) => {
  const names = ["n".repeat(255), "é".repeat(127), "😀".repeat(63), ".hidden", "-rf", "a b%41#"];
  if (!windows) names.push("line\nbreak", "back\\slash", "dot.", "*?:");
  for (const name of names) {
    await api.writeAtomic(at(name), "a");
    await api.appendAtomic(at(name), "b");
    assert.equal(read(at(name)), "ab");
  }
  assert.equal(fs.readdirSync(dir).length, names.length);
});

both(
  "staging names are hidden, short, unpredictable and lack the extension",
  async ({ api, at }) => {
    const seen = new Set();
    for (const name of ["a.tmp", "a.tmp", `${"n".repeat(250)}.json`]) {
      const validate = (staged) => void seen.add(path.basename(staged));
      await api.writeAtomic(at(name), "a", { validate });
    }
    assert.equal(seen.size, 3);
    for (const name of seen) {
      assert.ok(
        /^\.[^.]+$/.test(name) && Buffer.byteLength(name) < 100,
        name,
      );
    }
  },
);

both("a link planted at the staging name is not followed", async ({ api, at, file }) => {
  const victim = put(at("victim"), "precious");
  const planting = hooked({
    open(real, args) {
      if (args[1] === "create") fs.symlinkSync(victim, args[0]);
      return real(...args);
    },
  });
  await assert.rejects(api.on(planting).writeAtomic(file, "new"), { code: "EEXIST" });
  assert.equal(read(victim), "precious");
}, posixOnly);

both("stagingDir keeps scratch out of the target's directory", async ({ api, at }) => {
  const [file, stagingDir] = [put(at("live", "file"), "old"), at("staging")];
  await assert.rejects(api.writeAtomic(file, "a", { stagingDir }), /staging" does not exist/);
  fs.mkdirSync(stagingDir);
  const validate = (staged) => staged.startsWith(stagingDir);
  await api.writeAtomic(file, "a", {
    stagingDir,
    validate: (staged) => validate(staged) && list(at("live")).length === 1,
  });
  await api.appendAtomic(file, "b", { stagingDir, validate });
  const across = api.on(hooked({ rename: failWith("EXDEV") })).writeAtomic(file, "c", {
    stagingDir,
  });
  await assert.rejects(across, { code: "EXDEV", message: /stagingDir is on another/ });
  assertOnly(file, "ab");
  assert.deepEqual(list(stagingDir), []);
});

inDirectory("a control character in a name is escaped in the message", async ({ api, at }) => {
  const error = await api.writeAtomic(at("no", "\x1b[2J"), "a").catch((error) => error);
  assert.ok(error.message.includes("\\u001b[2J") && !error.message.includes("\x1b"));
}, posixOnly);
