// Chosen interleavings and failures of transactions, moves and releases, on real files.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { gate, is, outcome, silent, stopping } from "../support/gates.ts";
import {
  errno,
  hooked,
  inDirectory,
  list,
  posixOnly,
  put,
  read,
  root,
} from "../support/harness.ts";

const lock = { stale: 50 };
const contentOf = (file) => fs.existsSync(file) ? read(file) : undefined;

/** As between two mounts, `source` cannot be renamed or linked to `dest`. */
function apart(source, dest, hooks = {}) {
  const refusing = (next = (real, args) => real(...args)) => (real, args) => {
    if (is(args[0], source) && is(args[1], dest)) throw errno("EXDEV");
    return next(real, args);
  };
  return hooked({ ...hooks, rename: refusing(hooks.rename), link: refusing(hooks.link) });
}

inDirectory("a transaction that removes a file keeps the NAME.bak that it wrote", async (t) => {
  const { api, at } = t;
  const file = put(at("app.conf"), "the only copy");
  await outcome(api.transaction(at("journal"), async (tx) => {
    await tx.write(`${file}.bak`, await tx.readText(file));
    await tx.remove(file);
  }));
  assert.equal(contentOf(file) ?? contentOf(`${file}.bak`), "the only copy");
});

inDirectory("a transaction's read of a file in a missing directory loses no update", async (t) => {
  const { api, at } = t;
  const file = at("new", "count");
  const reading = gate();
  const add = (journal, pause) =>
    outcome(api.transaction(at(journal), async (tx) => {
      const count = Number(await tx.readText(file, { default: "0" }));
      await pause?.pass(() => {});
      await tx.write(file, `${count + 1}`, { createParents: true });
    }, { lock: { timeout: 500 } }));
  const first = add("one", reading);
  await reading.reached;
  const second = await add("two");
  reading.open();
  const acknowledged = [await first, second].filter((each) => each === "resolved");
  assert.equal(read(file), `${acknowledged.length}`);
});

inDirectory("a validator that reads through its transaction does not hang it", async (t) => {
  const { api, at } = t;
  const hung = Promise.withResolvers();
  const timer = setTimeout(() => hung.resolve("hung"), 20_000);
  const running = outcome(api.transaction(at("journal"), async (tx) => {
    await tx.write(at("key"), "key");
    const validate = () => Promise.race([tx.readText(at("key")), hung.promise]);
    await tx.write(at("cert"), "cert", { validate });
  }, { lock: { timeout: 200 } }));
  const first = await Promise.race([running, hung.promise]);
  await running;
  clearTimeout(timer);
  assert.notEqual(first, "hung");
});

inDirectory("root's recovery in a sticky directory creates another user's new file", async (t) => {
  const { api, at } = t;
  const [a, b] = [put(at("a"), "old"), at("shared", "b")];
  fs.mkdirSync(at("shared"));
  fs.chmodSync(at("shared"), 0o1777);
  const failing = hooked({
    rename(real, args) {
      if (is(args[1], b)) throw errno("EIO");
      return real(...args);
    },
  });
  const error = await outcome(
    api.on(failing).transaction(at("journal"), async (tx) => {
      await tx.write(a, "new");
      await tx.write(b, "new");
    }),
  );
  assert.equal(error.committed, true);
  fs.chownSync(at("shared", ".b.intact-pending"), 65534, 65534);
  if (await outcome(api.recoverTransactions(at("journal"))) !== "resolved") {
    return assert.notDeepEqual(list(at("journal")), []);
  }
  assert.deepEqual([contentOf(a), contentOf(b)], ["new", "new"]);
}, { skip: !root });

inDirectory(
  "a commit whose rename worked but reported a failure blocks no later one",
  async (t) => {
    const { api, at, file } = t;
    put(file, "old");
    const lying = hooked({
      rename(real, args) {
        if (!args[1].endsWith(".committed")) return real(...args);
        fs.renameSync(...args);
        throw errno("EIO");
      },
    });
    const error = await outcome(api.on(lying).transaction(at("j"), (tx) => tx.write(file, "new")));
    await api.recoverTransactions(at("j"));
    assert.equal(read(file), error === "resolved" || error.committed ? "new" : "old");
  },
);

inDirectory("a transaction takes effect after a write that was called before it", async (t) => {
  const { api, at, file } = t;
  const slow = gate();
  const earlier = api.writeAtomic(
    file,
    async function* () {
      yield await slow.pass(() => "earlier");
    }(),
  );
  await slow.reached;
  const later = api.transaction(at("journal"), (tx) => tx.write(file, "later"));
  const timer = setTimeout(slow.open, 100);
  await later;
  clearTimeout(timer);
  slow.open();
  await earlier;
  assert.equal(read(file), "later");
});

for (const crossDevice of [false, true]) {
  const how = crossDevice ? "across devices" : "on one device";
  inDirectory(`a move ${how} keeps a file written to its source's name at the end`, async (t) => {
    const { api, at } = t;
    const [source, dest] = [put(at("job"), "first"), at("taken")];
    const removing = gate();
    const rename = stopping([removing, (from) => is(from, source)]);
    const disk = crossDevice ? apart(source, dest, { rename }) : hooked({ rename });
    const moving = outcome(api.on(disk).moveAtomic(source, dest, { crossDevice }));
    await Promise.race([removing.reached, moving]);
    await api.writeAtomic(source, "second");
    removing.open();
    await moving;
    assert.ok([contentOf(source), contentOf(dest)].includes("second"));
  });
}

inDirectory("a move across devices keeps a file written into the tree at the end", async (t) => {
  const { api, at } = t;
  const [source, dest] = [path.dirname(put(at("tree", "a"), "first")), at("moved")];
  const removing = gate();
  const rename = stopping([removing, (from) => is(from, source)]);
  const mover = api.on(apart(source, dest, { rename }));
  const moving = outcome(mover.moveAtomic(source, dest, { crossDevice: true }));
  await removing.reached;
  await api.appendAtomic(at("tree", "a"), ", second");
  removing.open();
  await moving;
  assert.ok([contentOf(at("tree", "a")), contentOf(at("moved", "a"))].includes("first, second"));
});

inDirectory("a file that replaces a move's source early on ends up with one name", async (t) => {
  const { api, at } = t;
  const [source, dest] = [put(at("job"), "first"), at("taken")];
  const link = (real, args) => {
    fs.renameSync(put(at("next"), "second"), source);
    return real(...args);
  };
  await api.on(hooked({ link })).moveAtomic(source, dest);
  assert.deepEqual([source, dest].map(contentOf), [undefined, "second"]);
});

inDirectory(
  "a move across devices syncs the parents that it made, at any durability",
  async (t) => {
    const { api, at } = t;
    const [source, dest] = [put(at("from", "file"), "the only copy"), at("to", "new", "file")];
    fs.mkdirSync(at("to"));
    const synced = [];
    const sync = (real, args, { pathOf }) => {
      if (fs.existsSync(source)) synced.push(pathOf(args[0]));
      return real(...args);
    };
    const options = { crossDevice: true, createParents: true, durability: "atomic" };
    await api.on(apart(source, dest, { sync })).moveAtomic(source, dest, options);
    assert.ok(synced.includes(at("to", "new")));
    assert.ok(synced.includes(at("to")), "the new directory's own name is not on disk");
  },
  posixOnly,
);

inDirectory("a directory moves though a file in it vanishes meanwhile", async ({ api, at }) => {
  const scratch = put(at("tree", "scratch"), "");
  const lstat = (real, args) => {
    if (is(args[0], scratch)) fs.rmSync(scratch, { force: true });
    return real(...args);
  };
  await api.on(hooked({ lstat })).moveAtomic(at("tree"), at("moved"));
  assert.deepEqual(list(at()), ["moved"]);
});

inDirectory("a link's move does not replace a file that appears at the last moment", async (t) => {
  const { api, at } = t;
  const [source, dest] = [at("link"), at("name")];
  fs.symlinkSync("somewhere", source);
  const any = (real, args, { name }) => {
    if (["rename", "symlink"].includes(name) && args.includes(dest)) put(dest, "mine");
    return real(...args);
  };
  await assert.rejects(api.on(hooked({ any })).moveAtomic(source, dest), { code: "EEXIST" });
  assert.deepEqual([read(dest), fs.readlinkSync(source)], ["mine", "somewhere"]);
}, posixOnly);

inDirectory("a publisher that lost its lock does not prune the live release", async (t) => {
  const { api, at } = t;
  const site = at("site");
  const fill = (text) => (dir) => void put(path.join(dir, "index"), text);
  const first = await api.publishDir(site, fill("one"));
  const pruning = gate();
  const paused = api.on(silent({ rename: stopping([pruning, (from) => is(from, first)]) }));
  const publishing = outcome(paused.publishDir(site, fill("two"), { keep: 1, lock }));
  await pruning.reached;
  await api.symlinkAtomic(first, site, { lock });
  assert.equal(read(at("site", "index")), "one");
  pruning.open();
  await publishing;
  assert.equal(contentOf(at("site", "index")), "one");
}, posixOnly);

inDirectory("a release that fill made read-only is pruned, also without root", async (t) => {
  const { api, at } = t;
  // The kernel's rule for all but root: a directory changes its parent only if it is writable.
  const rename = (real, [from, to]) => {
    const stat = fs.lstatSync(from, { throwIfNoEntry: false });
    const stuck = stat?.isDirectory() && (stat.mode & 0o200) === 0;
    if (stuck && path.dirname(from) !== path.dirname(to)) throw errno("EACCES");
    return real(from, to);
  };
  const user = api.on(hooked({ rename }));
  for (let i = 0; i < 3; i++) {
    await user.publishDir(at("site"), (dir) => fs.chmodSync(dir, 0o555), { keep: 1 });
  }
  assert.equal(list(at("site.releases")).length, 1);
}, posixOnly);

inDirectory("a file that a transaction removes and writes anew has no old backups", async (t) => {
  const { api, at, file } = t;
  for (const text of ["a", "b"]) {
    await api.writeAtomic(file, text, { backup: true, checksum: true });
  }
  await api.transaction(at("journal"), async (tx) => {
    await tx.remove(file);
    await tx.write(file, "fresh");
  });
  await outcome(api.recover(file, { checksum: true }));
  assert.equal(read(file), "fresh");
});

inDirectory("a transaction can write where it has removed a read-only file", async (t) => {
  const { api, at, file } = t;
  put(file, "old", 0o444);
  await api.transaction(at("journal"), async (tx) => {
    await tx.remove(file, { force: true });
    await tx.write(file, "new");
  });
  assert.equal(read(file), "new");
});

inDirectory("a transaction can write a file named journal beside its journal", async (t) => {
  const { api, at, dir } = t;
  await api.transaction(dir, (tx) => tx.write(at("journal"), "new"), { lock: { timeout: 200 } });
  assert.equal(read(at("journal")), "new");
});

inDirectory("a link to itself does not replace a file, even with force", async ({ api, file }) => {
  put(file, "the only copy");
  await outcome(api.symlinkAtomic(file, file, { force: true }));
  assert.equal(contentOf(file), "the only copy");
}, posixOnly);
