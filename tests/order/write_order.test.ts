import assert from "node:assert/strict";
import fs from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";
import { start, thisRuntime } from "../support/children.ts";
import { twoVersions } from "../support/files.ts";
import { gate, outcome } from "../support/gates.ts";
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
} from "../support/harness.ts";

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

inDirectory("queued appends give the bytes that they give one at a time", async ({ api, at }) => {
  const pieces = [new Uint8Array([0xff, 0xfe]), "a", "b", new Uint8Array([0x63, 0]), "d"];
  for (const piece of pieces) await api.appendAtomic(at("apart"), piece);
  await Promise.all(pieces.map((piece) => api.appendAtomic(at("together"), piece)));
  assert.equal(fs.readFileSync(at("apart"), "utf16le"), "\ufeffabcd");
  assert.deepEqual(fs.readFileSync(at("together")), fs.readFileSync(at("apart")));
});

async function* behind(stop, text) {
  yield await stop.pass(() => text);
}

for (const pause of [false, true]) {
  const when = pause ? "later" : "at once";
  inDirectory(`a write ${when} after a link is repointed follows it`, async ({ api, at }) => {
    const repoint = twoVersions(at);
    const first = api.writeAtomic(at("current", "file"), "first");
    if (pause) await null;
    repoint();
    await Promise.all([first, api.writeAtomic(at("current", "file"), "second")]);
    assert.equal(read(at("v2", "file")), "second");
    assert.notEqual(read(at("v1", "file")), "second");
  }, posixOnly);
}

inDirectory("calls keep their order when a link is repointed among them", async ({ api, at }) => {
  const repoint = twoVersions(at);
  const [file, stop] = [at("current", "file"), gate()];
  const calls = [api.writeAtomic(file, behind(stop, "1")), api.writeAtomic(file, "2")];
  await stop.reached;
  repoint();
  calls.push(api.writeAtomic(file, "3", { durability: "none" }));
  await delay(30);
  stop.open();
  await Promise.all(calls);
  assert.deepEqual([read(at("v1", "file")), read(at("v2", "file"))], ["1", "3"]);
}, posixOnly);

inDirectory("a callback may read its file by a link that a write waits on", async ({ api, at }) => {
  twoVersions(at);
  let write;
  await api.updateText(at("v1", "file"), async () => {
    write = api.appendAtomic(at("current", "file"), "!");
    return `${await api.readText(at("current", "file"))}er`;
  });
  await write;
  assertOnly(at("v1", "file"), "older!");
}, posixOnly);

inDirectory("a call that queues late gets its whole timeout", async ({ api, file }) => {
  // Only the test moves this clock, so the outcome does not depend on the machine's speed.
  let now = 0;
  const base = hooked({});
  const slow = api.on({ ...base, clock: { ...base.clock, elapsed: () => now } });
  const stop = gate();
  const holder = slow.updateText(file, () => stop.pass(() => "a"), { default: "" });
  await stop.reached;
  const append = (text) => outcome(slow.appendAtomic(file, text, { lock: { timeout: 100 } }));
  const early = append("b");
  await delay(1);
  now = 90;
  const late = append("c");
  await delay(1);
  now = 110;
  assert.equal((await early).code, "ELOCKED");
  stop.open();
  await holder;
  assert.equal(await late, "resolved");
  assertOnly(file, "ac");
});

inDirectory(
  "a callback that awaits a call behind it fails, and does not vanish",
  async ({ file }) => {
    assert.equal(await start(thisRuntime, "tangle.ts", [file]).output(), "ELOCKED\n");
    assertOnly(file, "first");
  },
);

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
