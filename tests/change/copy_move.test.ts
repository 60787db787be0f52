import assert from "node:assert/strict";
import fs from "node:fs";
import { onOneRuntime, runtimes, start } from "../support/children.ts";
import { plant, treeOf } from "../support/files.ts";
import { is } from "../support/gates.ts";
import {
  both,
  failWith,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  range,
  read,
  root,
} from "../support/harness.ts";

const overwrite = { overwrite: true };
const BIG = "0123456789abcdef".repeat(200_000);

both("copyAtomic() replaces a file only when told to", async ({ api, at, dir }) => {
  plant(dir, { a: "source", b: "old" });
  await assert.rejects(api.copyAtomic(at("a"), at("b")), { code: "EEXIST", path: at("b") });
  await api.copyAtomic(at("a"), at("c"), { verify: true });
  await api.copyAtomic(at("a"), at("b"), { ...overwrite, backup: true });
  assert.deepEqual(treeOf(dir), { a: "source", b: "source", "b.bak": "old", c: "source" });
});

both("copyAtomic() blames the source for its own faults", async ({ api, at, dir }) => {
  const message = /^Cannot copy ".*" to ".*": as for the source/;
  await assert.rejects(api.copyAtomic(at("a"), at("b")), {
    code: "ENOENT",
    path: at("a"),
    message,
  });
  await assert.rejects(api.copyAtomic(dir, at("b")), { code: "EISDIR", path: dir });
  assert.deepEqual(list(dir), []);
});

both("a copy has the source's mode, and a time of its own", async ({ api, at }) => {
  for (const mode of [0o400, 0o640, 0o4755]) {
    fs.utimesSync(put(at(`${mode}`), "x", mode), 1, 1);
    await api.copyAtomic(at(`${mode}`), put(at(`copy-${mode}`), "", 0o666), overwrite);
    assert.equal(modeOf(at(`copy-${mode}`)), mode);
    assert.ok(fs.statSync(at(`copy-${mode}`)).mtimeMs > 1e12);
  }
}, posixOnly);

both("root's copy of another's setuid file is root's, and not setuid", async ({ api, at }) => {
  fs.chownSync(put(at("a"), "x"), 1234, 1234);
  fs.chmodSync(at("a"), 0o6755);
  await api.copyAtomic(at("a"), at("b"));
  assert.deepEqual([modeOf(at("b")), fs.statSync(at("b")).uid], [0o755, 0]);
}, { skip: !root });

both(
  "a copy reports progress, shows no part of itself, and can be aborted",
  async ({ api, at, dir }) => {
    const noClone = api.on(hooked({ clone: () => false }));
    const seen = [];
    const onProgress = (bytes) => seen.push([bytes, fs.existsSync(at("b"))]);
    await noClone.copyAtomic(put(at("a"), BIG), at("b"), { onProgress });
    assert.deepEqual(seen, [1 << 20, 2 << 20, 3 << 20, BIG.length].map((bytes) => [bytes, false]));
    assert.equal(read(at("b")), BIG);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await assert.rejects(noClone.copyAtomic(at("a"), at("c"), options), { name: "AbortError" });
    assert.deepEqual(list(dir), ["a", "b"]);
  },
);

both("a source that changes during a verified copy is an error", async ({ api, at, dir }) => {
  for (
    const change of [() => put(at("a"), `x${BIG.slice(1)}`), () => fs.appendFileSync(at("a"), "x")]
  ) {
    let calls = 0;
    const options = { verify: true, onProgress: () => calls++ === 0 && change() };
    await assert.rejects(api.copyAtomic(put(at("a"), BIG), at("b"), options), { code: "ECORRUPT" });
    assert.deepEqual(list(dir), ["a"]);
  }
});

both("verify catches a copy that went wrong", async ({ api, at }) => {
  const faulty = api.on(hooked({ copy: (_, [, to]) => fs.writeFileSync(to, "gaod") }));
  await assert.rejects(faulty.copyAtomic(put(at("a"), "good"), at("b"), { verify: true }), {
    code: "ECORRUPT",
    message: /differs/,
  });
});

both("a torn in-place write is not copied", async ({ api, at }) => {
  const failing = api.on(hooked({ truncate: failWith("EIO") }));
  await assert.rejects(
    failing.writeAtomic(put(at("a"), "the old"), "new", { strategy: "in-place" }),
  );
  await assert.rejects(api.copyAtomic(at("a"), at("b")), { code: "ECORRUPT" });
  await api.moveAtomic(at("a"), at("b"));
  assert.equal(read(at("b")), "new");
});

for (const name of ["copyAtomic", "moveAtomic"]) {
  both(`${name}() onto itself, under any spelling, loses nothing`, async ({ api, at, dir }) => {
    const tree = { a: "only", sub: null, alias: "-> .", link: "-> a" };
    plant(dir, tree);
    for (const dest of [at("a"), `${dir}/sub/../a`, at("alias", "a"), at("link")]) {
      for (const options of [{}, overwrite, { ...overwrite, strategy: "in-place" }]) {
        await api[name](at("a"), dest, options).catch((error) =>
          assert.equal(error.code, "EEXIST")
        );
        assert.deepEqual(treeOf(dir), tree);
      }
    }
  }, posixOnly);
}

both(
  "moveAtomic() renames files and directories, and replaces only when told to",
  async ({ api, at, dir }) => {
    plant(dir, { a: "a", b: "b", "d/x": "x", empty: null });
    const { ino } = fs.statSync(at("a"));
    await assert.rejects(api.moveAtomic(at("a"), at("b")), { code: "EEXIST" });
    await assert.rejects(api.moveAtomic(at("d"), at("empty")), { code: "EEXIST" });
    await api.moveAtomic(at("a"), at("new", "a"), { createParents: true });
    await api.moveAtomic(at("new", "a"), at("b"), overwrite);
    await api.moveAtomic(at("d"), at("empty"), overwrite);
    assert.deepEqual(treeOf(dir), { b: "a", empty: null, "empty/x": "x", new: null });
    assert.equal(fs.statSync(at("b")).ino, ino);
  },
);

both("moveAtomic() refuses what would lose something", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { f: "f", "d/x": "x", "e/y": "y" }));
  put(at("f"), "f", 0o444);
  for (
    const [from, to, code] of [
      ["f", "d", "EISDIR"],
      ["d", "f", "ENOTDIR"],
      ["d", "e", "ENOTEMPTY"],
      ["d", "d/inside", "EINVAL"],
      ["d/x", "f", "EACCES"],
      ["d/x", "no/where", "ENOENT"],
      ["none", "f", "ENOENT"],
    ]
  ) await assert.rejects(api.moveAtomic(at(from), at(to), overwrite), { code, committed: false });
  await assert.rejects(api.moveAtomic(at("f"), `${at("g")}/`), { code: "ENOTDIR" });
  assert.deepEqual(treeOf(dir), before);
});

both("moveAtomic() moves a link as a link, but not over its own file", async ({ api, at, dir }) => {
  plant(dir, { f: "f", g: "g", next: "-> g", current: "-> f" });
  await assert.rejects(api.moveAtomic(at("next"), at("g"), overwrite), { code: "EINVAL" });
  await api.moveAtomic(at("next"), at("current"), overwrite);
  assert.deepEqual(treeOf(dir), { f: "f", g: "g", current: "-> g" });
}, posixOnly);

both("moveAtomic() finishes a move that left both names", async ({ api, at, dir }) => {
  fs.linkSync(put(at("a"), "x"), at("b"));
  await api.moveAtomic(at("a"), at("b"));
  assert.deepEqual(treeOf(dir), { b: "x" });
});

both("moveAtomic() changes the case of a name", async ({ api, at, dir }) => {
  plant(dir, { readme: "x", "docs/a": "a" });
  await api.moveAtomic(at("readme"), at("README"));
  await api.moveAtomic(at("docs"), at("Docs"));
  assert.deepEqual(treeOf(dir), { README: "x", Docs: null, "Docs/a": "a" });
});

both(
  "moveAtomic() does not replace a file that appears at the last moment",
  async ({ api, at, dir }) => {
    const link = (real, args) => (is(args[1], at("b")) && put(at("b"), "theirs"), real(...args));
    await assert.rejects(api.on(hooked({ link })).moveAtomic(put(at("a"), "ours"), at("b")), {
      code: "EEXIST",
    });
    assert.deepEqual(treeOf(dir), { a: "ours", b: "theirs" });
  },
);

inDirectory("of many processes that move one file, exactly one succeeds", async ({ at, dir }) => {
  put(at("job"), "work");
  const movers = range(4).map((i) => {
    const args = JSON.stringify([at("job"), at(`${i}`), { overwrite: i > 1 }]);
    return start(runtimes[i % runtimes.length], "call.ts", [
      i % 2 ? "Sync" : "async",
      "moveAtomic",
      args,
      "wait",
    ]);
  });
  await Promise.all(movers.map((mover) => mover.said("ready")));
  for (const mover of movers) mover.stdin.end("go\n");
  const codes = await Promise.all(
    movers.map(async (mover) => /"code":"(\w+)"/.exec(await mover.output())[1]),
  );
  assert.deepEqual(codes.toSorted(), ["ENOENT", "ENOENT", "ENOENT", "ok"]);
  assert.deepEqual(treeOf(dir), { [codes.indexOf("ok")]: "work" });
}, onOneRuntime);
