// Tests on the real disk, for inside a test runner. `mocks` is `jest` or `vi`.

const assert = require("node:assert/strict");
const { Blob: NodeBlob, Buffer } = require("node:buffer");
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const os = require("node:os");
const process = require("node:process");
const { Readable } = require("node:stream");
const { pathToFileURL } = require("node:url");
const vm = require("node:vm");
const mainCalls = require("./main_calls.cjs");

/** Node's own globals, which a sandbox hides or replaces. */
const outside = vm.runInThisContext("globalThis");
const read = (file) => fs.readFileSync(file, "utf8");

/** Runs `body` while another process holds the lock of `file`. */
async function whileHeld(file, body) {
  const script =
    `require("@intact/fs").lockSync(process.argv[1]); console.log(); process.stdin.resume();`;
  const holder = spawn(process.execPath, ["-e", script, file]);
  try {
    await once(holder.stdout, "data");
    await body();
  } finally {
    holder.stdin.end();
    await once(holder, "close");
  }
}

module.exports = ({ test, expect, mocks, intact, dropIn }) => {
  const inDirectory = (name, body) =>
    test(name, async () => {
      const dir = fs.realpathSync(fs.mkdtempSync(`${os.tmpdir()}/intact-test-`));
      try {
        await body(`${dir}/file`, dir);
      } finally {
        mocks.useRealTimers();
        mocks.restoreAllMocks();
        fs.rmSync(dir, { recursive: true });
      }
    }, 60_000);

  inDirectory("the main calls work", (_, dir) => mainCalls({ intact, dropIn, fs }, dir));

  inDirectory("the native layer is there", async (file, dir) => {
    for (const text of ["old", "new"]) {
      await intact.writeAtomic(file, text, { attributes: "require" });
      await intact.replaceDir(`${dir}/tree`, (to) => fs.writeFileSync(`${to}/${text}`, ""));
    }
    assert.equal(fs.readdirSync(`${dir}/tree`).join(), "new");
  });

  inDirectory("a spy on fs sees the calls, and can fail one", async (file, dir) => {
    dropIn.sync(file, "old");
    mocks.spyOn(fs, "renameSync").mockImplementation(() => {
      throw Object.assign(new Error("full"), { code: "ENOSPC" });
    });
    assert.throws(() => dropIn.sync(file, "new"), { code: "ENOSPC" });
    await intact.writeAtomic(file, "async", { attributes: "require" });
    assert.deepEqual([read(file), fs.readdirSync(dir).join()], ["async", "file"]);
  });

  inDirectory("dates, URLs and signals of any realm are accepted", async (file, dir) => {
    for (const realm of [globalThis, outside]) {
      const url = new realm.URL(pathToFileURL(file).href);
      const controller = new realm.AbortController();
      const { signal } = controller;
      await intact.writeAtomic(url, "x", { mtime: new realm.Date(1e12), signal });
      assert.equal(fs.statSync(file).mtimeMs, 1e12);
      await dropIn(url, "y");
      const writing = intact.updateText(url, () => (controller.abort(), "z"), { signal });
      await assert.rejects(writing, (error) => error === signal.reason);
      assert.deepEqual([read(file), fs.readdirSync(dir).join()], ["y", "file"]);
    }
    fs.mkdirSync(`${dir}/source`);
    await intact.publishDir(`${dir}/site`, pathToFileURL(`${dir}/source`));
    await intact.writeAtomic(file, "x", { mtime: vm.runInNewContext("new Date(2e12)") });
    assert.equal(fs.statSync(file).mtimeMs, 2e12);
  });

  inDirectory("bytes, blobs, streams and boxed values of any realm are accepted", async (file) => {
    const bytes = (text) => vm.runInNewContext(`new Uint8Array([${[...Buffer.from(text)]}])`);
    const kinds = {
      view: bytes,
      buffer: (text) => bytes(text).buffer,
      "own blob": (text) => new Blob([text]),
      "own file": (text) => new File([text], "name"),
      "Node's blob": (text) => new NodeBlob([text]),
      "web stream": (text) => new NodeBlob([text]).stream(),
      "Node stream": (text) => Readable.from([text]),
    };
    for (const [text, make] of Object.entries(kinds)) {
      await intact.writeAtomic(file, make(text));
      assert.equal(read(file), text);
    }
    dropIn.sync(Buffer.from(file), bytes("drop-in").buffer);
    assert.equal(read(file), "drop-in");
    await intact.writeJson(file, vm.runInNewContext("[new Number(1), new String('a')]"));
    assert.equal(read(file).replace(/\s/g, ""), '[1,"a"]');

    const writer = await intact.openAtomic(file);
    await new NodeBlob(["piped"]).stream().pipeTo(writer.writable);
    const cancelled = new NodeBlob(["gone"]).stream();
    await cancelled.cancel();
    await assert.rejects(
      async () => await intact.writeAtomic(file, cancelled),
      /already been read/,
    );
    assert.equal(read(file), "piped");
  });

  inDirectory("what it returns belongs to the test's realm", async (file) => {
    const initial = { list: [{ n: 1 }] };
    const value = await intact.updateJson(file, (old) => old, { default: initial });
    expect(value).toStrictEqual(initial);
    expect(await intact.readJson(file)).toStrictEqual(initial);
    expect(await intact.readBytes(file)).toBeInstanceOf(Uint8Array);
  });

  inDirectory("a lock can be disposed of", async (file, dir) => {
    const key = (name) => Symbol[name] ?? Symbol.for(`Symbol.${name}`);
    intact.lockSync(file)[key("dispose")]();
    await (await intact.lock(file))[key("asyncDispose")]();
    assert.equal(fs.readdirSync(dir).join(), "");
  });

  inDirectory("the main calls need no timer", async (file, dir) => {
    mocks.useFakeTimers({ now: 1e12 });
    await mainCalls({ intact, dropIn, fs }, dir);
    await Promise.all(
      Array.from({ length: 100 }, (_, i) => dropIn(`${file}${i}`, "", { fsync: false })),
    );
    assert.equal(mocks.getTimerCount(), 0);
  });

  inDirectory("a held lock outlasts all fake timers", async (file) => {
    mocks.useFakeTimers();
    const held = await intact.lock(file);
    mocks.runAllTimers();
    mocks.advanceTimersByTime(3_600_000);
    await intact.writeAtomic(file, "held", { lock: held });
    await held.release();
    assert.equal(read(file), "held");
  });

  inDirectory(
    "a wait for a lock ends by fake timers, and a Sync one without them",
    (file) =>
      whileHeld(file, async () => {
        mocks.useFakeTimers();
        assert.throws(() => intact.lockSync(file, { timeout: 50 }), { code: "ELOCKED" });
        let code;
        intact.lock(file, { timeout: 100_000, stale: 1e9 }).catch((error) => code = error.code);
        while (!code) await mocks.advanceTimersByTimeAsync(20_000);
        assert.equal(code, "ELOCKED");
      }),
  );
};
