import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import {
  assertOnly,
  both,
  delay,
  errno,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  range,
  read,
  windows,
} from "./support/harness.ts";

async function* slowly(text) {
  await delay(30);
  yield text;
}

inDirectory(
  "calls take effect in call order, however the path is spelt",
  async ({ api, at, file, dir }) => {
    fs.mkdirSync(at("sub"));
    const spellings = [file, pathToFileURL(file), `${dir}/./file.txt`, `${dir}/sub/..//file.txt`];
    if (windows) spellings.push(at("FILE.TXT"), `\\\\?\\${file}`);
    else {
      fs.symlinkSync("file.txt", at("link"));
      fs.symlinkSync(".", at("here"));
      spellings.push(at("link"), at("here", "file.txt"));
    }
    const calls = [api.writeAtomic(file, slowly("start"))];
    for (const i of range(18)) {
      calls.push(
        api.appendAtomic(spellings[i % spellings.length], ` ${i}`),
      );
    }
    await Promise.all(calls);
    assert.equal(read(file), `start ${range(18).join(" ")}`);
    await Promise.all(spellings.map((path, i) => api.writeAtomic(path, i ? `${i}` : slowly("0"))));
    assert.equal(read(file), `${spellings.length - 1}`);
  },
);

inDirectory("a failed or aborted call does not disturb those around it", async ({ api, file }) => {
  const controller = new AbortController();
  const results = Promise.allSettled([
    api.writeAtomic(file, slowly("a")),
    api.appendAtomic(file, "x", { signal: controller.signal }),
    api.appendAtomic(file, "y", { validate: () => false }),
    api.appendAtomic(file, "b"),
    api.appendAtomic(file, "\ud800"),
    api.appendAtomic(file, "c"),
  ]);
  controller.abort();
  assert.deepEqual((await results).map((r) => r.status[0]).join(""), "frrfrf");
  assertOnly(file, "abc");
});

inDirectory(
  "superseded writes are skipped, and resolve only after the last",
  async ({ api, file }) => {
    let renames = 0;
    const counting = api.on(hooked({ rename: (real, args) => (renames++, real(...args)) }));
    const seen = await Promise.all(
      range(50).map((i) => counting.writeAtomic(file, `${i}`).then(() => read(file))),
    );
    assert.deepEqual([renames, new Set(seen)], [1, new Set(["49"])]);
  },
);

inDirectory("a superseded write runs after all if the later one fails", async ({ api, file }) => {
  const picky = api.on(hooked({
    write(real, args) {
      if (args[1].length > 3) throw errno("ENOSPC");
      return real(...args);
    },
  }));
  const codes = async (call, texts) =>
    (await Promise.allSettled(texts.map((text) => picky[call](file, text)))).map((r) =>
      r.reason?.code
    );
  assert.deepEqual(await codes("writeAtomic", ["a", "b", "too long"]), [
    undefined,
    undefined,
    "ENOSPC",
  ]);
  assert.deepEqual(await codes("appendAtomic", ["c", "too long", "d"]), [
    undefined,
    "ENOSPC",
    undefined,
  ]);
  assertOnly(file, "bcd");
});

inDirectory("a write is not skipped for one with other options", async ({ api, file }) => {
  await Promise.all([api.writeAtomic(file, "a", { mode: 0o600 }), api.writeAtomic(file, "b")]);
  assert.deepEqual([read(file), fs.statSync(file).mode & 0o777], ["b", 0o600]);
}, posixOnly);

both("a chdir during a call does not move it", async ({ api, at }) => {
  const home = process.cwd();
  put(at("one", "file"), "old");
  fs.mkdirSync(at("two"));
  function* moving() {
    process.chdir(at("two"));
    yield "new";
  }
  try {
    process.chdir(at("one"));
    const writing = api.appendAtomic("file", moving(), { stagingDir: "." });
    process.chdir(at("two"));
    await writing;
  } finally {
    process.chdir(home);
  }
  assertOnly(at("one", "file"), "oldnew");
  assert.deepEqual(list(at("two")), []);
});

both("the caller's options are neither changed nor read again", async ({ api, file }) => {
  const frozen = Object.freeze({ lock: Object.freeze({ timeout: 1000 }), mode: 0o666 });
  await api.writeAtomic(file, "a", frozen);
  const options = {};
  const writing = api.writeAtomic(file, "b", options);
  assert.deepEqual(options, {});
  options.overwrite = false;
  await writing;
  assertOnly(file, "b");
});

inDirectory(
  "calls that overlap each write their own bytes, though the caller reuses them",
  async ({ api, at }) => {
    const bytes = new Uint8Array(40_000);
    await Promise.all(
      range(6).map(async (worker) => {
        for (const i of range(12)) {
          const [file, value] = [at(`${worker}`), worker * 12 + i];
          const size = 1 + (value * 7919) % bytes.length;
          await api.writeAtomic(file, bytes.fill(value).subarray(0, size), {
            durability: i % 2 ? "none" : "full",
          });
          assert.equal(fs.readFileSync(file, "latin1"), String.fromCharCode(value).repeat(size));
        }
      }),
    );
  },
);
