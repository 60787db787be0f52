import assert from "node:assert/strict";
import fs from "node:fs";
import { onOneRuntime, runtimes, start } from "../support/children.ts";
import { plant, sha256, treeOf } from "../support/files.ts";
import { is } from "../support/gates.ts";
import {
  both,
  delay,
  errno,
  hooked,
  inDirectory,
  list,
  modeOf,
  posixOnly,
  put,
  read,
  until,
} from "../support/harness.ts";

/** Runs a generator as a callback of either form: `yield` stands for `await`. */
const body = (api, generator) => (tx) => {
  const steps = generator(tx);
  const next = ({ done, value }) =>
    done
      ? value
      : api.sync
      ? next(steps.next(value))
      : value.then((result) => next(steps.next(result)), (error) => next(steps.throw(error)));
  return next(steps.next());
};

/** A transaction over `a` and `b` that has committed, and then could not rename. */
async function interrupt(api, at) {
  const rename = (real, args) => {
    if (args[0].endsWith("intact-new")) throw errno("EIO");
    return real(...args);
  };
  for (const name of ["a", "b"]) put(at("data", name), "old");
  const running = api.on(hooked({ rename })).transaction(at("j"), (tx) => {
    for (const name of ["a", "b"]) tx.write(at("data", name), "new");
  });
  await assert.rejects(running, { code: "EIO", committed: true, path: at("data", "a") });
  return at("j", list(at("j"))[0]);
}

both(
  "a transaction sees its own changes, and nobody else does until it ends",
  async ({ api, at, dir }) => {
    plant(dir, { a: "a", b: "b", "b.bak": "older", c: "c" });
    const result = await api.transaction(
      at("j"),
      body(api, function* (tx) {
        yield tx.append(at("a"), "1");
        yield tx.append(`${dir}/./a`, ["2", "3"]);
        yield tx.remove(at("b"));
        yield tx.remove(at("c"));
        yield tx.append(at("c"), "fresh");
        yield tx.write(at("new", "d"), "d", { createParents: true });
        yield tx.remove(at("no", "such"));
        assert.deepEqual(["a", "b", "c"].map((name) => read(at(name))), ["a", "b", "c"]);
        return [yield tx.readText(at("a")), yield tx.readText(at("b"), { default: null })];
      }),
    );
    assert.deepEqual(result, ["a123", null]);
    assert.deepEqual(treeOf(dir), { a: "a123", c: "fresh", j: null, new: null, "new/d": "d" });
  },
);

both("a throw changes nothing", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { a: "a", b: "b", j: null }));
  const error = new Error("mine");
  const failing = body(api, function* (tx) {
    yield tx.write(at("a"), "new");
    yield tx.write(at("x", "y", "z"), "new", { createParents: true });
    yield tx.remove(at("b"));
    throw error;
  });
  await assert.rejects(api.transaction(at("j"), failing), (thrown) => thrown === error);
  assert.deepEqual(treeOf(dir), before);
});

both("a change that fails dooms the transaction, caught or not", async ({ api, at, dir }) => {
  const before = treeOf(plant(dir, { a: "a", b: "b", j: null }));
  for (
    const [change, expected] of [
      [(tx) => tx.write(at("no", "b"), ""), { code: "ENOENT", path: at("no", "b") }],
      [(tx) => tx.write(at("b"), "", { overwrite: false }), { code: "EEXIST" }],
      [(tx) => tx.write(at("b"), "", { validate: () => false }), { code: "EINVALID" }],
      [(tx) => tx.write(at("b"), undefined), TypeError],
      [(tx) => tx.remove(at("j")), { code: "EISDIR" }],
    ]
  ) {
    const careless = (tx) => {
      tx.write(at("a"), "new");
      try {
        change(tx);
      } catch { /* The transaction must fail all the same. */ }
    };
    await assert.rejects(api.transaction(at("j"), careless), expected);
    assert.deepEqual(treeOf(dir), before);
  }
});

both("a transaction cannot be used once it is over", async ({ api, at, file }) => {
  const [tx] = await api.transaction(at("j"), (tx) => [tx]);
  await assert.rejects(async () => await tx.write(file, "late"), /transaction is over/);
});

both("a transaction keeps modes and links, and its journal private", async ({ api, at, dir }) => {
  plant(dir, { link: "-> real", gone: "-> real" });
  put(at("real"), "old", 0o640);
  await api.transaction(
    at("j"),
    body(api, function* (tx) {
      yield tx.write(at("link"), "new");
      yield tx.remove(at("gone"));
      assert.equal(yield tx.readText(at("gone"), { default: "missing" }), "missing");
      yield tx.write(at("key"), "se", { mode: 0o600 });
      yield tx.append(at("key"), "cret");
    }),
  );
  assert.deepEqual(treeOf(dir), { j: null, key: "secret", link: "-> real", real: "new" });
  const journal = await interrupt(api, at);
  assert.deepEqual([at("real"), at("key"), at("j"), journal].map(modeOf), [
    0o640,
    0o600,
    0o700,
    0o600,
  ]);
}, posixOnly);

inDirectory(
  "a transaction excludes other locked writers of its files",
  async ({ api, at, file }) => {
    let appending;
    await api.transaction(at("j"), async (tx) => {
      const text = await tx.readText(put(file, "1"));
      appending = api.appendAtomic(file, "3");
      await delay(30);
      await tx.write(file, `${text}2`);
    });
    await appending;
    assert.equal(read(file), "123");
  },
);

inDirectory(
  "a write without the lock to a file that was read fails the commit",
  async ({ api, at, file }) => {
    const running = api.transaction(at("j"), async (tx) => {
      await tx.append(put(file, "1"), "2");
      await api.writeAtomic(file, "theirs");
    });
    await assert.rejects(running, { code: "ESTALE", path: file, committed: false });
    assert.equal(read(file), "theirs");
  },
);

inDirectory("an abort ends a transaction whose callback hangs", async ({ api, at, dir }) => {
  const controller = new AbortController();
  const running = api.transaction(at("j"), async (tx) => {
    await tx.write(at("a"), "new");
    controller.abort();
    await new Promise(() => {});
  }, { signal: controller.signal });
  await assert.rejects(running, { name: "AbortError" });
  assert.deepEqual(treeOf(dir), { j: null });
});

inDirectory("two that only write, in opposite order, each run once", async ({ api, at }) => {
  let runs = 0;
  const both = Promise.withResolvers();
  await Promise.all(
    [["a", "b"], ["b", "a"]].map(([first, second]) =>
      api.transaction(at(`j-${first}`), async (tx) => {
        await tx.write(at(first), new Blob([first]).stream());
        if (++runs === 2) both.resolve();
        await both.promise;
        await tx.write(at(second), first);
      })
    ),
  );
  assert.deepEqual([runs, read(at("a")), read(at("b"))], [2, "b", "b"]);
});

inDirectory("processes that name files in opposite order do not deadlock", async ({ at }) => {
  const [a, b] = [put(at("a"), "100"), put(at("b"), "100")];
  const transfers = [[at("j"), a, b, 12], [at("k"), b, a, 8], [at("j"), b, a, 1]];
  await Promise.all(
    transfers.map((args, i) => start(runtimes[i % runtimes.length], "transfer.ts", args).output()),
  );
  assert.deepEqual([read(a), read(b)], ["97", "103"]);
}, onOneRuntime);

both(
  "recoverTransactions() finishes one that committed, whatever sweep did",
  async ({ api, at, dir }) => {
    assert.deepEqual(await api.recoverTransactions(at("j")), []);
    await interrupt(api, at);
    assert.deepEqual(await api.sweep(dir, { recursive: true, olderThan: 0 }), []);
    assert.deepEqual(await api.recoverTransactions(at("j")), [
      { action: "finished", paths: [at("data", "a"), at("data", "b")], superseded: [] },
    ]);
    assert.deepEqual(treeOf(dir), { data: null, "data/a": "new", "data/b": "new", j: null });
  },
);

both("the next transaction, write or recovering read finishes it too", async ({ api, at }) => {
  await interrupt(api, at);
  assert.equal(await api.readText(at("data", "a"), { recover: true }), "new");
  await api.writeAtomic(at("data", "a"), "newer");
  assert.equal(await api.transaction(at("j"), (tx) => tx.readText(at("data", "b"))), "new");
  assert.deepEqual([treeOf(at("data")), list(at("j"))], [{ a: "newer", b: "new" }, []]);
});

both("a late recovery leaves another program's newer write", async ({ api, at }) => {
  await interrupt(api, at);
  put(at("data", "a"), "by hand");
  const [{ superseded: [{ path, keptAs }] }] = await api.recoverTransactions(at("j"));
  assert.deepEqual([path, keptAs, at("data", "b")].map(read), ["by hand", "new", "new"]);
});

both("a torn, foreign, later or moved journal is refused", async ({ api, at }) => {
  const journal = await interrupt(api, at);
  const good = read(journal);
  const signed = (line) => `${line}\n${sha256(line)}\n`;
  const [line] = good.split("\n");
  for (
    const [text, message] of [
      [good.slice(0, -9), /damaged/],
      [good.replace("data", "etc_"), /damaged/],
      ["", /damaged/],
      [signed('{"files":[]}'), /not this library's/],
      [signed(line.replace('"version":1', '"version":2')), /format 2/],
      [signed(line.replace("intact-2", "intact-1")), /move it back/],
    ]
  ) {
    put(journal, text);
    await assert.rejects(api.recoverTransactions(at("j")), { code: "ECORRUPT", message });
    await assert.rejects(api.transaction(at("j"), assert.fail), { code: "ECORRUPT" });
    await assert.rejects(api.appendAtomic(at("data", "a"), "!"), { code: "ECORRUPT" });
    assert.deepEqual([journal, at("data", "a")].map(read), [text, "old"]);
  }
  put(journal, good);
  put(at("j", "notes.committed"), "the user's own");
  await api.recoverTransactions(at("j"));
  assert.deepEqual([treeOf(at("data")), list(at("j"))], [{ a: "new", b: "new" }, [
    "notes.committed",
  ]]);
});

both(
  "a file is not changed while its transaction's journal is out of reach",
  async ({ api, at }) => {
    await interrupt(api, at);
    fs.renameSync(at("j"), at("away"));
    await assert.rejects(api.writeAtomic(at("data", "a"), "x"), {
      message: /journal .* is missing/,
    });
    fs.renameSync(at("away"), at("j"));
    await api.appendAtomic(at("data", "a"), "er");
    assert.equal(read(at("data", "a")), "newer");
  },
);

both("a recovery goes on without a deleted directory only when told to", async ({ api, at }) => {
  const journal = await interrupt(api, at);
  fs.rmSync(at("data"), { recursive: true });
  for (const i of [0, 1]) {
    const receipt = journal.replace(/committed$/, `${i}.settled`);
    await assert.rejects(
      api.recoverTransactions(at("j")),
      ({ message }) => is(message, `${receipt}"`),
    );
    put(receipt, "");
  }
  await api.recoverTransactions(at("j"));
  assert.deepEqual(list(at("j")), []);
});

inDirectory("a write since a read is not lost when the transaction gives way", async (t) => {
  const [a, z] = [put(t.at("a"), "a"), put(t.at("z"), "1")];
  const held = await t.api.on(hooked({})).lock(a);
  let runs = 0;
  await t.api.transaction(t.at("j"), async (tx) => {
    const text = await tx.readText(z);
    if (runs++ === 0) {
      put(z, "2");
      until(() => !fs.existsSync(t.at(".z.intact-lock"))).then(held.release);
    }
    await tx.write(a, "new");
    await tx.write(z, `${text}!`);
  });
  assert.deepEqual([runs, read(z)], [2, "2!"]);
});

both("a write that leaves a file's size and time as they were fails the commit", async (t) => {
  const backdated = (text) => fs.utimesSync(put(t.file, text), 1e9, 1e9);
  backdated("1");
  const running = t.api.transaction(
    t.at("j"),
    body(t.api, function* (tx) {
      const text = yield tx.readText(t.file);
      backdated("2");
      yield tx.write(t.file, `${text}!`);
    }),
  );
  await assert.rejects(running, { code: "ESTALE" });
  assert.equal(read(t.file), "2");
});

for (const [first, second] of [["a", "z"], ["z", "a"]]) {
  inDirectory(
    `a transaction on ${first} and ${second} ends before a move between them`,
    async (t) => {
      let moving;
      await t.api.transaction(t.at("j"), async (tx) => {
        await tx.write(t.at(first), "first");
        moving = t.api.moveAtomic(t.at(first), t.at(second), { overwrite: true });
        await delay(30);
        await tx.write(t.at(second), "second");
      });
      await moving;
      assert.deepEqual(treeOf(t.dir), { j: null, [second]: "first" });
    },
  );
}
