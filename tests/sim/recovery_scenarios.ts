import assert from "node:assert/strict";
import { sumLine } from "../support/files.ts";
import { everywhere } from "./register.ts";

const V = ["the first", "the second version", "third", "the fourth, and longest of all"];
const ZEROS = "\0".repeat(8);

/** The file with its backups, newest first, and with `checksum` the files that vouch for them. */
function files([text, ...backups], checksum) {
  const names = backups.map((_, i) => i === 0 ? "f.bak" : `f.bak.${i + 1}`);
  const all = { "/d/f": text };
  for (const [i, name] of names.entries()) all[`/d/${name}`] = backups[i];
  if (!checksum) return all;
  all["/d/f.sha256"] = sumLine(text, "f");
  all["/d/f.bak.sha256"] = names.map((name, i) => sumLine(backups[i], name)).join("") || undefined;
  return all;
}

const keptAside = (disk, text) =>
  Object.entries(disk.tree()).some(([path, held]) =>
    /^\/d\/[^/]*\.damaged-/.test(path) && held === text
  );

/** Before any recovery, a read gives a whole version, or under a fallback strategy `ECORRUPT`. */
const readsWhole = (texts, { checksum, strategy }) => async (api, at) => {
  const found = await api.readText(at("/d/f"), { checksum, default: undefined }).catch((error) => {
    if (!strategy || error.code !== "ECORRUPT") throw error;
    return texts[0];
  });
  assert.ok(texts.includes(found), `A read gave ${JSON.stringify(found)}`);
  const { state } = await api.inspect(at("/d/f"), { checksum });
  assert.match(state, texts[0] === undefined ? /ok|interrupted|missing/ : /ok|interrupted/);
};

const isClean = (options) => async (api, at) =>
  assert.match((await api.inspect(at("/d/f"), options)).state, /^(ok|missing)$/);

/** A write of `text` over `history`, which is the file and then its backups. */
function writing(options, history, text, more = {}) {
  const { checksum, backup = 0 } = options;
  return {
    name: `writeAtomic() of ${text.length} bytes over ${history.length} versions with ${
      JSON.stringify(options)
    }`,
    before: history.length > 0 ? files(history, checksum) : {},
    after: files([text, ...history].slice(0, Number(backup) + 1), checksum),
    durability: options.durability,
    run: (api, at) => api.writeAtomic(at("/d/f"), text, options),
    inspect: readsWhole([history[0], text], {
      ...options,
      checksum: checksum && history.length > 0,
    }),
    recover: (api, at) => api.recover(at("/d/f"), { checksum }),
    verify: isClean({ checksum }),
    ...more,
  };
}

/** A plain call must settle what a crash left, and nothing may undo that call later. */
const thenPlainly = (strategy) => ({
  name: `a plain append after an interrupted ${strategy} write`,
  async inspect(api, at, disk) {
    await api.appendAtomic(at("/d/f"), "!", { lock: false });
    const text = disk.text("/d/f");
    assert.ok([`${V[1]}!`, `${V[3]}!`].includes(text), text);
    assert.deepEqual([await api.recover(at("/d/f")), disk.text("/d/f")], [
      { action: "none" },
      text,
    ]);
  },
  faults: false,
  inspectOnly: true,
});

/** `recover` itself as the call under test. */
function recovering(name, options, before, after, more = {}) {
  const run = (api, at) => api.recover(at("/d/f"), options);
  return {
    name: `recover() ${name}`,
    before,
    after,
    run,
    recover: run,
    selfRecovering: true,
    ...more,
  };
}

const keeps = (text) => ({
  inspect: (_api, _at, disk) =>
    assert.ok(Object.values(disk.tree()).includes(text), "The damaged version is gone"),
  verify: (_api, _at, disk) => assert.ok(keptAside(disk, text), "It was not kept aside"),
});

const noRenameOver = { traits: { noRenameOver: true, noLinks: true } };

export const scenarios = [
  ...everywhere(writing({ backup: true }, [V[0]], V[1])),
  writing({ backup: true }, [V[1], V[0]], V[2], { traits: { noLinks: true } }),
  writing({ backup: 2 }, [V[2], V[1], V[0]], V[3]),
  writing({ backup: 3, durability: "atomic" }, [V[1], V[0]], V[2]),
  writing({ backup: true, checksum: true, durability: "none" }, [V[1], V[0]], V[2]),
  writing({ checksum: true }, [], V[0]),
  ...everywhere(writing({ checksum: true }, [V[0]], V[1])),
  ...everywhere(writing({ backup: 2, checksum: true }, [V[2], V[1], V[0]], V[3])),
  ...everywhere(writing({ strategy: "swap" }, [V[0]], V[1], noRenameOver)),
  writing({ strategy: "swap", backup: true, checksum: true }, [V[1], V[0]], V[2], noRenameOver),
  ...everywhere(writing({ strategy: "in-place" }, [V[0]], V[1])),
  writing({ strategy: "in-place" }, [V[1]], V[2]),
  writing({ strategy: "in-place", backup: true, checksum: true }, [V[1], V[0]], V[3]),
  ...["swap", "in-place"].map((strategy) =>
    writing({ strategy }, [V[1]], V[3], thenPlainly(strategy))
  ),
  {
    name: "writeAtomic() with backup over a damaged file",
    before: files([ZEROS, V[0]]),
    after: files([V[1], V[0]]),
    run: (api) => api.writeAtomic("/d/f", V[1], { backup: true }),
    recover: (api) => api.lock("/d/f").then((held) => held.release()),
    verify: (_api, _at, disk) => assert.ok(disk.text("/d/f") === ZEROS || keptAside(disk, ZEROS)),
  },
  {
    ...writing({ backup: true, checksum: true }, ["one", "zero"], "one two"),
    name: "appendAtomic() with backup and checksum",
    run: (api) => api.appendAtomic("/d/f", " two", { backup: true, checksum: true }),
  },
  ...everywhere({
    name: "updateJson()",
    before: { "/d/f": '{"n": 1}' },
    after: { "/d/f": '{"n": 2}' },
    run: (api, at) => api.updateJson(at("/d/f"), ({ n }) => ({ n: n + 1 })),
  }),
  {
    name: "updateText()",
    before: { "/d/f": "\ufeffold" },
    after: { "/d/f": "\ufeffOLD" },
    run: (api) => api.updateText("/d/f", (text) => text.toUpperCase()),
  },
  {
    name: "writeJson()",
    before: {},
    after: { "/d/f": "[\n  1\n]\n" },
    run: (api) => api.writeJson("/d/f", [1]),
  },
  ...everywhere({
    name: "removeAtomic()",
    before: files([V[0]]),
    after: {},
    run: (api, at) => api.removeAtomic(at("/d/f")),
  }),
  ...everywhere({
    name: "removeAtomic() with backups and checksums",
    before: files([V[2], V[1], V[0]], true),
    after: {},
    run: (api, at) => api.removeAtomic(at("/d/f")),
    recover: (api, at) => api.recover(at("/d/f"), { checksum: true }),
  }),
  ...everywhere(
    recovering("from a backup", {}, files([ZEROS, V[0]]), files([V[0], V[0]]), keeps(ZEROS)),
  ),
  recovering("of a missing file", {}, files([undefined, V[0]]), files([V[0], V[0]])),
  ...["rename", "swap", "in-place"].map((strategy) =>
    recovering(
      `by ${strategy} from the second backup, by checksum`,
      { checksum: true, strategy },
      { ...files(V.slice(0, 3), true), "/d/f": "rot", "/d/f.bak": "more rot" },
      {
        ...files(V.slice(0, 3), true),
        "/d/f": V[2],
        "/d/f.bak": "more rot",
        "/d/f.sha256": sumLine(V[2], "f"),
      },
      keeps("rot"),
    )
  ),
  recovering(
    "of a log",
    { text: true },
    { "/d/f": `a${ZEROS}b` },
    { "/d/f": "ab" },
    keeps(`a${ZEROS}b`),
  ),
  recovering("of new and old", { scheme: "new-old" }, { "/d/f.new": V[1], "/d/f.old": V[0] }, {
    "/d/f": V[1],
  }, keeps(V[0])),
  recovering("of a torn new", { scheme: "new-old" }, { "/d/f": V[0], "/d/f.new": "to" }, {
    "/d/f": V[0],
  }, keeps("to")),
  recovering(
    "by Android's rule",
    { scheme: "android" },
    { "/d/f": "to", "/d/f.bak": V[0], "/d/f.new": "x" },
    { "/d/f": V[0] },
    keeps("to"),
  ),
];
